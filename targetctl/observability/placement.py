"""The answer to a placement on a line."""

from dataclasses import dataclass
from math import isfinite
from typing import Annotated

import numpy as np

from targetctl.arrays import Floats


@dataclass(frozen=True)
class Layout:
    """Positions, without the fixed sensors, and how well they do together with them.

    ``index`` is infinite if the layout is unobservable. ``least_visible`` is the change of the
    initial state, of norm 1 in the basis, that it sees worst or not at all.
    """

    positions: Annotated[Floats, "sensor"]
    index: float
    least_visible: Annotated[Floats, "node"]


@dataclass(frozen=True)
class Placement(Layout):
    """The layout found, others to compare it with, and the problem that it answers.

    Sensors are in the order of their bounds and weights; from left to right where those are alike.
    ``gains`` is the rise in λ_min from each sensor, after the fixed ones and those before it.
    """

    gains: Annotated[Floats, "sensor"]
    search: str
    equal: Layout
    midpoints: Layout
    random_median: float
    compare: dict[str, Layout]

    bounds: Annotated[Floats, "sensor", "end"]
    weights: Annotated[Floats, "sensor"]
    fixed: Annotated[Floats, "fixed_sensor"]
    fixed_weights: Annotated[Floats, "fixed_sensor"]
    min_separation: float
    perturbation: float
    basis: Annotated[Floats, "node", "direction"]
    nodes: Annotated[Floats, "node"]
    times: Annotated[Floats, "time"]
    trajectory: Annotated[Floats, "time", "node"]

    @property
    def warnings(self) -> list[str]:
        """A sentence for each layout, the answer or the user's own, that is unobservable."""
        layouts = {"The best layout found": self} | {
            f"Layout '{name}'": layout for name, layout in self.compare.items()
        }
        return [
            f"{name} is unobservable: it cannot see a change of the initial state that peaks at "
            f"x = {self.nodes[np.argmax(layout.least_visible)]:.3g}. Add sensors, lower "
            "observability.modes, or set observability.background_weight."
            for name, layout in layouts.items()
            if not isfinite(layout.index)
        ]
