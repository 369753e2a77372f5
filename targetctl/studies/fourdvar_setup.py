"""What the two studies that run 4D-Var on a placement have in common."""

from math import isfinite

import numpy as np

from targetctl.arrays import Floats
from targetctl.assimilation.fourdvar import DifferentiableModel
from targetctl.errors import InputError, suggestion
from targetctl.models.protocol import Model
from targetctl.observability.gramian import Window
from targetctl.observability.placement import Placement


def differentiable(model: Model, study: str) -> DifferentiableModel:
    if not isinstance(model, DifferentiableModel):
        raise InputError(
            f"montecarlo.{study}: 4D-Var needs tangent-linear and adjoint models, which "
            f"{type(model).__name__} lacks. Give it a method linearise(state, stride, samples), "
            "or use model.kind: burgers."
        )
    return model


def check_settings(study: str, interpolation: str, **positive: float) -> None:
    for name, value in positive.items():
        if not (isfinite(value) and value > 0):
            raise InputError(f"montecarlo.{study}.{name}: must be above 0, not {value:g}.")
    if interpolation not in ("linear", "spline"):
        raise InputError(
            f"montecarlo.{study}.interpolation: '{interpolation}' is not known. "
            + suggestion(interpolation, ["linear", "spline"])
        )


def finite(states: Floats, study: str) -> Floats:
    if not np.isfinite(states).all():
        raise InputError(
            f"montecarlo.{study}: the model blew up from a disturbed state. "
            f"Lower montecarlo.{study}.background_std or model.dt."
        )
    return states


def window_of(placement: Placement) -> Window:
    return Window(float(placement.times[-1]), len(placement.times) - 1, placement.perturbation)


def subspace_of(placement: Placement) -> Floats:
    """Q: a basis of the space for estimation that is orthonormal on the grid."""
    return np.linalg.qr(placement.basis)[0]


def noise_scales(placement: Placement) -> Floats:
    """P₂ is an inverse variance, so a sensor of weight w has 1/√w of the standard noise."""
    return np.concatenate([placement.weights, placement.fixed_weights]) ** -0.5
