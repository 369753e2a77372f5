"""Finding which variables of a dataset give another's members, times, levels and positions."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from targetctl.forecasts.cf_values import HPA_PER_UNIT, attribute, is_date
from targetctl.forecasts.units import symbol

# Matched against the whole name, in lower case and less any number at its end.
_NAMES = {
    "member": r"number|reali[sz]ations?|members?|mem|mbr|ens|ensembles?|perturbation"
    r"|(ens|ensemble)_?(member|mem|number)s?|(member|perturbation)_?(id|number)|pert",
    "reference": r"(forecast_)?ref(erence)?_?time|init(ial|iali[sz]ation)?(_?time|_?date)?"
    r"|(base|start|run|issue|analysis)_?(time|date)",
    "step": r"steps?|lead(_?time)?s?|forecast_?(period|hour|time|offset)|prediction_timedelta",
    "valid": r"valid(ity)?_?time",
    "time": r"x?times?|t|date(time)?",
    "level": r"p?lev(el)?s?|pres(sure)?(_levels?)?|isobaric(inh?pa)?|lv_isbl|height|depth|z"
    r"|altitude|hybrid|(model_)?level(_number)?|heightaboveground|bottom_top",
    "lat": r"(nav_|x|c)?lat(itude)?s?",
    "lon": r"(nav_|x|c)?lon(g|gitude)?s?",
    "y": r"y|yc|rlat|grid_latitude|projection_y_coordinate|northing",
    "x": r"x|xc|rlon|grid_longitude|projection_x_coordinate|easting",
}
_STANDARD_NAMES = {
    "member": "realization",
    "reference": "forecast_reference_time",
    "step": "forecast_period",
    "time": "time",
    "level": r"air_pressure|(height|depth|altitude|model_level_number).*|atmosphere_.*_coordinate",
    "lat": "latitude",
    "lon": "longitude",
    "y": "projection_y_coordinate|grid_latitude",
    "x": "projection_x_coordinate|grid_longitude",
}
_UNITS = {"lat": r"degrees?[_ ]?n(orth)?", "lon": r"degrees?[_ ]?e(ast)?"}
_AXIS_LETTERS = {"member": "E", "time": "T", "level": "Z", "y": "Y", "x": "X"}


class Axis(NamedTuple):
    """A coordinate; or a dimension without one, whose positions then stand in for values."""

    name: str
    variable: xr.Variable
    labelled: bool = True


class Axes(NamedTuple):
    """``valid`` is the valid time; ``x`` and ``y`` are in a projection or a rotated frame."""

    member: Axis | None
    valid: Axis | None
    reference: Axis | None
    step: Axis | None
    level: Axis | None
    lat: Axis | None
    lon: Axis | None
    y: Axis | None
    x: Axis | None


def find_axes(dataset: xr.Dataset, name: str, overrides: Mapping[str, str]) -> Axes:
    finder = _Finder(dataset, name, overrides)
    lat = finder.take("lat", lambda axis: axis.labelled and not _is_rotated(axis))
    lon = finder.take("lon", lambda axis: axis.labelled and not _is_rotated(axis))
    y, x = (finder.take(role, lambda a: a.labelled and a.variable.ndim == 1) for role in "yx")
    member = finder.take("member", lambda axis: axis.variable.ndim <= 1)
    valid, reference, step = _find_times(finder)
    taken = {dim for a in (lat, lon, y, x, member, valid, step) if a for dim in a.variable.dims}
    listed = attribute(dataset.variables[name], "coordinates").split()

    def is_level(axis: Axis) -> bool:
        dims = axis.variable.dims
        if axis.variable.dtype.kind not in "iuf" or len(dims) > 1 or taken & set(dims):
            return False
        # xarray hangs every scalar coordinate on every variable; the file knows whose it is.
        own = axis.name in listed if listed else axis.name in dataset.coords
        return bool(dims) or own

    return Axes(member, valid, reference, step, finder.take("level", is_level), lat, lon, y, x)


def _find_times(finder: "_Finder") -> tuple[Axis | None, Axis | None, Axis | None]:
    def dated(axis: Axis) -> bool:
        return is_date(axis.variable)

    chosen = finder.take_override("time")
    if chosen and not dated(chosen) and chosen.variable.dtype.kind in "iufm":
        return None, finder.take("reference", dated) or finder.take("time", dated), chosen
    valid = chosen or finder.take("valid", dated)
    reference = finder.take("reference", dated)
    step = finder.take("step", lambda axis: axis.labelled and not dated(axis))
    time = finder.take("time", dated) or finder.take("time", lambda axis: axis.labelled)
    if time and not dated(time) and reference and not step and time.variable.dtype.kind in "iufm":
        return valid, reference, time
    if valid:
        return valid, reference or (time if step and time and dated(time) else None), step
    if time and step and not reference and _is_start(time, step):
        return None, time, step
    return time, reference, step


def _is_start(time: Axis, step: Axis) -> bool:
    """Beside a step, "time" is the start in files made from GRIB, and the valid time in CF."""
    if step.variable.dims:
        return not set(step.variable.dims) <= set(time.variable.dims)
    return attribute(time.variable, "standard_name") != "time" and step.name != "forecast_period"


def _is_rotated(axis: Axis) -> bool:
    return attribute(axis.variable, "standard_name").startswith("grid_") or bool(
        re.fullmatch("rlat|rlon|grid_l.*itude", axis.name.lower())
    )


class _Finder:
    """Hands out each axis of one variable at most once."""

    def __init__(self, dataset: xr.Dataset, name: str, overrides: Mapping[str, str]) -> None:
        sizes = dataset.variables[name].sizes
        self._overrides, self._coordinates = overrides, set(dataset.coords)
        self._free = {
            str(key): Axis(str(key), variable)
            for key, variable in dataset.variables.items()
            if key != name and set(variable.dims) <= set(sizes)
        }
        for dim, size in sizes.items():
            self._free.setdefault(
                str(dim), Axis(str(dim), xr.Variable((dim,), np.arange(size)), False)
            )

    def take_override(self, role: str) -> Axis | None:
        return self._free.pop(self._overrides.get(role, ""), None)

    def take(self, role: str, suits: Callable[[Axis], bool]) -> Axis | None:
        if chosen := self.take_override(role):
            return chosen
        found = [
            axis
            for axis in self._free.values()
            if axis.name not in self._overrides.values()
            and self._evidence(role, axis)
            and suits(axis)
        ]
        if not found:
            return None
        best = max(found, key=lambda a: (a.variable.ndim > 0, a.labelled, self._evidence(role, a)))
        return self._free.pop(best.name)

    def _evidence(self, role: str, axis: Axis) -> int:
        """A standard name counts most, then other attributes, then the name. 0 is no evidence."""
        variable = axis.variable
        by_name = bool(re.fullmatch(_NAMES[role], re.sub(r"_?\d+$", "", axis.name.lower())))
        standard = re.fullmatch(
            _STANDARD_NAMES.get(role, "-"), attribute(variable, "standard_name")
        )
        units = attribute(variable, "units")
        marked = attribute(variable, "axis").upper() == _AXIS_LETTERS.get(role) or bool(
            role in _UNITS and re.fullmatch(_UNITS[role], units.lower())
        )
        is_coordinate = axis.name in self._coordinates or not axis.labelled
        if role == "level":
            marked |= "positive" in variable.attrs or symbol(units) in HPA_PER_UNIT
        elif role == "step":
            marked |= variable.dtype.kind == "m" and variable.dims == (axis.name,)
        elif role == "time":
            marked |= is_coordinate and variable.dims == (axis.name,) and is_date(variable)
            # A forecast variable may well be called t.
            by_name &= is_coordinate or axis.name.lower() != "t"
        return 4 * bool(standard) + 2 * marked + by_name
