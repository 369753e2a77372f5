"""Figures of a placement on a line. The first three are Figs. 1 to 3 of Kang and Xu (2012)."""

from math import isfinite
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from targetctl.arrays import Floats
from targetctl.figures.style import BLUE, GREY, INK, RED, canvas
from targetctl.observability.placement import Placement

POSITION = "Position x [model length units]"
TIME = "Time t [model time units]"
STATE = "State u [model units]"


def nodes_and_sensors(placement: Placement) -> Figure:
    """The model's nodes and initial state, and the sensors, which may stand between nodes."""
    figure, (axes,) = canvas(size=(7, 3))
    axes.plot(placement.nodes, placement.trajectory[0], ".-", color=GREY, lw=1, label="Nodes")
    _mark_sensors(axes, placement, placement.trajectory[0])
    axes.set(xlabel=POSITION, ylabel=STATE, title="Nodes and sensors at t = 0")
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def trajectory_with_sensors(placement: Placement) -> Figure:
    """The forecast that the sensors are placed for, with a mark at each of their readings."""
    figure, (axes,) = canvas()
    shade_trajectory(figure, axes, placement.nodes, placement.times, placement.trajectory)
    for positions, style in _sensor_kinds(placement):
        x, t = np.meshgrid(positions, placement.times)
        axes.plot(x.ravel(), t.ravel(), ms=5, mec="white", mew=0.5, clip_on=False, **style)
    axes.set_title("The trajectory and the readings", pad=10)
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def layouts(placement: Placement) -> Figure:
    """The chosen layout beside others, with each one's unobservability index: lower is better."""
    rows = [
        ("Chosen", placement),
        ("Equal spacing", placement.equal),
        ("Midpoints", placement.midpoints),
        *placement.compare.items(),
    ]
    figure, (axes,) = canvas(size=(7.5, 1.5 + 0.4 * len(rows)))
    for row, (_, layout) in enumerate(rows):
        colour = {0: RED, 1: BLUE}.get(row, GREY)
        axes.axhline(row, color=GREY, lw=0.5)
        axes.plot(layout.positions, np.full(len(layout.positions), row), "o", color=colour)
    for number, x in enumerate(placement.fixed):
        axes.axvline(x, color=INK, ls=":", label=None if number else "Fixed, in every layout")
    if len(placement.fixed):
        figure.legend(loc="outside lower center")
    axes.update_datalim([(placement.nodes[0], 0), (placement.nodes[-1], 0)])
    axes.set_yticks(range(len(rows)), [name for name, _ in rows])
    median = index_text(placement.random_median)
    axes.set(xlabel=POSITION, ylim=(len(rows) - 0.5, -0.5))
    axes.set_title(f"Layouts (median index of random ones: {median})")
    indices = axes.secondary_yaxis("right")
    indices.set_yticks(range(len(rows)), [index_text(layout.index) for _, layout in rows])
    indices.set_ylabel("Index ρ/ε")
    return figure


def unseen_direction(placement: Placement) -> Figure:
    """The error in the initial state that each layout sees least, or not at all if unobservable."""
    figure, panels = canvas(2, size=(7, 5), sharex=True, sharey=True)
    rows = (("Chosen", placement, RED), ("Equal spacing", placement.equal, BLUE))
    for axes, (name, layout, colour) in zip(panels, rows, strict=True):
        axes.axhline(0, color=GREY, lw=0.5)
        axes.plot(placement.nodes, layout.least_visible, color=colour)
        for x, marker, ink in ((layout.positions, "o", colour), (placement.fixed, "s", INK)):
            axes.plot(x, np.interp(x, placement.nodes, layout.least_visible), marker, color=ink)
        seen = f"least visible error, index {index_text(layout.index)}"
        axes.set_title(f"{name}: {seen if isfinite(layout.index) else 'an error it cannot see'}")
        axes.set_ylabel("Change in u [model units]")
    panels[-1].set_xlabel(f"{POSITION}; marks are sensors")
    return figure


def index_text(index: float) -> str:
    return f"{index:.4g}" if isfinite(index) else "unobservable"


def shade_trajectory(
    figure: Figure, axes: Axes, nodes: Floats, times: Floats, states: Floats
) -> None:
    shading = axes.pcolormesh(nodes, times, states, shading="gouraud", rasterized=True)
    figure.colorbar(shading, ax=axes, label=STATE)
    axes.set(xlabel=POSITION, ylabel=TIME)


def _sensor_kinds(placement: Placement) -> list[tuple[Floats, dict[str, Any]]]:
    kinds = (
        (placement.positions, "o", RED, "Chosen sensors"),
        (placement.fixed, "s", INK, "Fixed sensors"),
    )
    return [
        (positions, {"marker": marker, "ls": "", "color": colour, "label": label})
        for positions, marker, colour, label in kinds
        if len(positions)
    ]


def _mark_sensors(axes: Axes, placement: Placement, state: Floats) -> None:
    for positions, style in _sensor_kinds(placement):
        axes.plot(positions, np.interp(positions, placement.nodes, state), ms=8, **style)
