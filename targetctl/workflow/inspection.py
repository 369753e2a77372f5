"""What forecast files hold, and a scenario to start from."""

import json
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from targetctl.arrays import Ints
from targetctl.errors import InputError, listing
from targetctl.forecasts.ensemble import Ensemble, Field
from targetctl.forecasts.opening import open_ensemble, require_usable
from targetctl.geometry.grids import Grid
from targetctl.geometry.sphere import western_edge, wrap_longitude
from targetctl.priors.forecast import time_label
from targetctl.priors.sampling import Time
from targetctl.store.folder import Folder
from targetctl.store.results import Results, load_results
from targetctl.store.stages import is_stage
from targetctl.store.summary import Summary, summarise

# Beyond this many grid points, the starter scenario offers probes in place of every point.
MOST_POINTS = 50_000


def stored_results(paths: Sequence[Path]) -> tuple[Results, Summary] | None:
    """The results, if the one path is a result folder or a stage file in it."""
    root = paths[0].parent if paths[0].is_file() and is_stage(paths[0]) else paths[0]
    if len(paths) > 1 or not (root.is_dir() and Folder(root).owned()):
        return None
    results = load_results(root)
    return results, summarise(results)


def files_in(paths: Sequence[Path]) -> list[Path]:
    """A folder stands for the files below it, but for hidden ones and indexes."""
    files = []
    for path in paths:
        below = sorted(p for p in path.rglob("[!.]*") if p.is_file() and p.suffix != ".idx")
        if path.is_dir() and not below:
            raise InputError(f"{path} holds neither forecast files nor results.")
        files += below or [path]
    return files


def describe_files(paths: Sequence[Path]) -> list[str]:
    ensemble = open_ensemble(paths)
    lines = [f"Members: {len(ensemble.members)} ({listing(ensemble.members, 6)})"]
    if ensemble.start is not None:
        lines.append(f"Start: {time_label(ensemble.start)} UTC")
    grids: dict[str, list[str]] = {}
    for variable, units in ensemble.units.items():
        levels = ensemble.levels(variable)
        times = [_lead(time, ensemble) for time in ensemble.times(Field(variable, levels[0]))]
        lines += [
            f"Variable {variable}" + f" [{units}]" * bool(units),
            f"  levels: {listing((f'{level:g}' for level in levels if level is not None), 16)}",
            f"  times: {listing(time for time in times if time)}",
        ]
        try:
            grid = ensemble.grid(variable)
            text = f"{grid.description}\n  {grid.method}"
        except InputError as error:
            text = f"unusable. {error}"
        grids.setdefault(text, []).append(variable)
    for text, variables in grids.items():
        lines.append(f"Grid{f' of {listing(variables, 4)}' * (len(grids) > 1)}: {text}")
    lines += [f"Note: {note}" for note in ensemble.notes]
    try:
        require_usable(ensemble)
        return [*lines, "", *_starter(ensemble, paths)]
    except InputError as error:
        return [*lines, "", f"A run cannot use this. {error}"]


def _lead(time: Time, ensemble: Ensemble) -> str:
    if time is None or ensemble.start is None:
        return time_label(time)
    hours = (time - ensemble.start) / np.timedelta64(1, "h")
    return f"{hours:g}h" if 0 <= hours < 1e5 and hours % 0.25 == 0 else time_label(time)


def _starter(ensemble: Ensemble, paths: Sequence[Path]) -> list[str]:
    """On the first field, among those with the most times, that has values and a spread."""
    fields = [Field(name, ensemble.levels(name)[0]) for name in ensemble.units]
    fault = InputError("No field has values that differ between the members.")
    for field in sorted(fields, key=lambda field: -len(ensemble.times(field)))[:20]:
        times = ensemble.times(field)
        for first, last in dict.fromkeys([((len(times) - 1) // 2, -1), (0, -1), (0, 0), (-1, -1)]):
            try:
                grid = ensemble.grid(field.variable)
                points = np.arange(0, grid.size, -(-grid.size // MOST_POINTS))
                spreads = [
                    ensemble.read(field, times[k], points).std(axis=0) for k in (first, last)
                ]
            except InputError as error:
                fault = error
                continue
            if all((spread > 0).any() for spread in spreads):
                leads = _lead(times[first], ensemble), _lead(times[last], ensemble)
                error_std = float(f"{np.median(spreads[0][spreads[0] > 0]) / 2:.1g}")
                region = _middle(grid, points[spreads[1] > 0])
                return _scenario(paths, field, leads, error_std, region, grid)
    raise fault


def _middle(grid: Grid, points: Ints) -> str:
    """A circle around the most central of these points, holding about a twentieth of them."""
    lat, lon = grid.lat[points], wrap_longitude(grid.lon[points], western_edge(grid.lon[points]))
    centre = points[np.argmin((lat - np.median(lat)) ** 2 + (lon - np.median(lon)) ** 2)]
    radius = max(grid.spacing_km, min(1000, grid.spacing_km * np.sqrt(grid.size / 60)))
    return f"{{lat: {grid.lat[centre]:.6g}, lon: {grid.lon[centre]:.6g}, radius_km: {float(f'{radius:.2g}'):g}}}"


def _scenario(
    paths: Sequence[Path],
    field: Field,
    leads: tuple[str, str],
    error_std: float,
    region: str,
    grid: Grid,
) -> list[str]:
    def valued(number: float) -> str:
        value = f"{number:g}" if field.level is None else f"{{{field.level:g}: {number:g}}}"
        return f"{{{json.dumps(field.variable, ensure_ascii=False)}: {value}}}"

    names = [json.dumps(os.fspath(path), ensure_ascii=False) for path in paths]
    spacing = max(1, round(grid.spacing_km / 111 * np.sqrt(grid.size / 5000)))
    return [
        "# A scenario to start from. Save it in this folder, then set the times, the region and",
        "# the sensor's error, which here is merely half the typical spread.",
        "ensemble:",
        *(
            [f"  files: {names[0]}"]
            if len(names) == 1
            else ["  files:", *(f"    - {n}" for n in names)]
        ),
        "candidates:",
        *[f"  time: {leads[0]}"] * bool(leads[0]),
        f"  error_std: {valued(error_std)}",
        *[f"  probes: {{spacing: {spacing}, size: 1}}"] * (grid.size > 2 * MOST_POINTS),
        "verification:",
        *[f"  time: {leads[1]}"] * bool(leads[1]),
        f"  region: {region}",
        f"  weights: {valued(1)}",
        "select:",
        f"  n_s: {min(3, grid.size)}",
        "  criterion: variance",
    ]
