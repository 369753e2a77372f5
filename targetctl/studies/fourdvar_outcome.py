"""What the 4D-Var study reports."""

from dataclasses import dataclass
from typing import Annotated, Any

from targetctl.arrays import Floats
from targetctl.studies.intervals import Estimate, mean_of, ratio_of


@dataclass(frozen=True)
class Errors:
    """A figure for each of the paper's norms: (Σ w_k‖e(t_k)‖²)^½ and ‖e(0)‖ (eqs. 23 and 24)."""

    trajectory: Estimate
    initial: Estimate

    def values(self) -> dict[str, float]:
        return {"trajectory": self.trajectory.value, "initial": self.initial.value}

    def intervals(self) -> dict[str, list[float]]:
        return {name: [x.low, x.high] for name, x in vars(self).items()}


@dataclass(frozen=True)
class Comparison:
    """The RMSE from each layout, and the fraction of it that the optimal one removes."""

    equal: Errors
    optimal: Errors
    reduction: Errors

    def summary(self) -> dict[str, Any]:
        return {
            "rmse": {"equal": self.equal.values(), "optimal": self.optimal.values()},
            "reduction": self.reduction.values(),
            "intervals": {name: errors.intervals() for name, errors in vars(self).items()},
        }


@dataclass(frozen=True)
class Analyses:
    """The analyses from one layout in the main case."""

    index: float
    trajectory_errors: Annotated[Floats, "trial"]
    initial_errors: Annotated[Floats, "trial"]
    rmse: Annotated[Floats, "time"]
    initial_mean: Annotated[Floats, "node"]
    initial_std: Annotated[Floats, "node"]


@dataclass(frozen=True)
class FourDVarOutcome:
    """``main`` is the paper's Table 1, and ``robustness`` its Tables 2 and 3."""

    main: Comparison
    robustness: dict[str, Comparison]
    background: Errors
    equal: Analyses
    optimal: Analyses
    times: Annotated[Floats, "time"]
    nodes: Annotated[Floats, "node"]
    truth: Annotated[Floats, "node"]

    def summary(self) -> dict[str, Any]:
        return {
            "trials": len(self.equal.initial_errors),
            **self.main.summary(),
            "background": self.background.values(),
            "robustness": {name: case.summary() for name, case in self.robustness.items()},
        }


def errors_of(squares: Floats, weights: Floats) -> Errors:
    """The RMSE over trials (eqs. 25 and 26), from squared errors, (trial, time)."""
    return Errors(mean_of(squares @ weights).root(), mean_of(squares[:, 0]).root())


def reduction_of(after: Floats, before: Floats) -> Estimate:
    """The fraction by which the RMSE falls, from paired squared errors."""
    ratio = ratio_of(after, before).root()
    return Estimate(1 - ratio.value, 1 - ratio.high, 1 - ratio.low)


def compare_layouts(squares: Floats, weights: Floats) -> Comparison:
    """From squared errors, (trial, equal or optimal, time)."""
    equal, optimal = squares[:, 0], squares[:, 1]
    reduction = Errors(
        reduction_of(optimal @ weights, equal @ weights), reduction_of(optimal[:, 0], equal[:, 0])
    )
    return Comparison(errors_of(equal, weights), errors_of(optimal, weights), reduction)
