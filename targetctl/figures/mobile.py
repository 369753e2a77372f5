"""The figure of the study of mobile sensors."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from targetctl.figures.fourdvar import TRAJECTORY_UNITS
from targetctl.figures.placement import shade_trajectory
from targetctl.figures.style import GREY, INK, RED, canvas
from targetctl.studies.mobile import MobileOutcome

STRATEGIES = {
    "placed": ("The placement, held still", GREY, "^--"),
    "fixed": ("Best fixed layout for these cycles", INK, "s:"),
    "mobile": ("Mobile", RED, "o-"),
}


def mobile_sensors(outcome: MobileOutcome) -> Figure:
    """Where mobile sensors go, and their error beside that of fixed ones, with 95% intervals."""
    figure, (paths, errors) = canvas(1, 2, size=(10, 4.3), width_ratios=(5, 4))
    shade_trajectory(figure, paths, outcome.nodes, outcome.times, outcome.nominal)
    track = np.repeat(outcome.tracks[0], outcome.readings, axis=0)
    halo = [withStroke(linewidth=2.5, foreground="white")]
    paths.plot(np.vstack([track[:1], track]), outcome.times, color=RED, path_effects=halo)
    paths.vlines(outcome.fixed_positions, 0, outcome.times[-1], color=INK, ls=":", lw=1, zorder=3)
    paths.set_title("Paths in the first trial, on the undisturbed flow")

    for offset, (name, (label, colour, style)) in enumerate(STRATEGIES.items(), start=-1):
        found = outcome.by_cycle[name]
        cycles = np.arange(1, len(found) + 1) + 0.08 * offset
        spans = np.array([(x.value - x.low, x.high - x.value) for x in found]).T
        values = [x.value for x in found]
        errors.errorbar(cycles, values, spans, fmt=style, ms=4, lw=1, color=colour, label=label)
    errors.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    errors.set(xlabel="Cycle", ylabel=f"Trajectory RMSE [{TRAJECTORY_UNITS}]", ylim=(0, None))
    change = outcome.reduction
    errors.set_title(
        f"Moving changes the error by {-change.value:+.1%}\n"
        f"(95% interval: {-change.high:+.1%} to {-change.low:+.1%})"
    )
    figure.legend(loc="outside lower center", ncols=3)
    return figure
