"""Turning stored NetCDF numbers into values, times and levels by the CF conventions."""

import re
import warnings
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from targetctl.arrays import Floats
from targetctl.errors import InputError
from targetctl.forecasts.units import symbol

HPA_PER_UNIT = {"Pa": 0.01, "hPa": 1.0, "kPa": 10.0}
_SECONDS = {
    spelling: seconds
    for seconds, spellings in {
        1: "s sec second seconds",
        60: "min minute minutes",
        3600: "h hr hrs hour hours",
        86400: "d day days",
    }.items()
    for spelling in spellings.split()
}
# What the library leaves where nothing was written. xarray does not mask it.
_DEFAULT_FILL = {"f4": 15 * 2.0**119, "f8": 15 * 2.0**119, "i2": -32767, "i4": -2147483647}


def attribute(variable: xr.Variable, name: str) -> str:
    """An attribute as text; xarray moves some to the encoding when it decodes a variable."""
    return str(variable.attrs.get(name, variable.encoding.get(name) or "")).strip()


def unpack(stored: NDArray[Any], variable: xr.Variable, out: Floats | None = None) -> Floats:
    """Unpack some of a variable's stored values in double precision, with NaN where missing."""
    attrs, dtype = variable.attrs, stored.dtype
    fill = attrs.get("_FillValue", _DEFAULT_FILL.get(dtype.str[1:], []))
    markers = np.append(fill, attrs.get("missing_value", [])).astype(float)
    missing = np.asarray(np.isinf(stored))
    for marker in markers[np.isfinite(markers)]:
        missing |= stored == (dtype.type(marker) if dtype.kind == "f" else marker)
    if dtype.kind == "i" and attribute(variable, "_Unsigned").lower() == "true":
        stored = stored.view(dtype.str.replace("i", "u"))
    elif not {"scale_factor", "add_offset"} & variable.encoding.keys():
        # Limits of another type than the stored one are meant for the unpacked values.
        low, high = attrs.get("valid_min"), attrs.get("valid_max")
        if np.size(attrs.get("valid_range", [])) == 2:
            low, high = attrs["valid_range"]
        for limit, beyond in ((low, np.less), (high, np.greater)):
            if limit is not None and np.asarray(limit).dtype == dtype:
                missing |= beyond(stored, limit)
    values = np.empty(stored.shape) if out is None else out
    if "scale_factor" in attrs or "add_offset" in attrs:
        scale, offset = attrs.get("scale_factor", 1), attrs.get("add_offset", 0)
        stored = stored * np.float64(scale) + np.float64(offset)
    values[...] = stored
    if missing.any():
        values[missing] = np.nan
    return values


def numbers(variable: xr.Variable) -> Floats:
    return unpack(variable.values, variable)


def is_date(variable: xr.Variable) -> bool:
    if variable.dtype.kind == "O" and variable.ndim <= 2 and variable.size:
        return hasattr(variable.values.flat[0], "isoformat")
    return variable.dtype.kind == "M" or " since " in attribute(variable, "units").lower()


def dates(name: str, variable: xr.Variable) -> xr.Variable:
    """Times to the second."""
    units, calendar = attribute(variable, "units"), attribute(variable, "calendar") or "standard"
    try:
        values = variable.values
        if values.dtype.kind in "iuf":
            if not is_date(variable):
                raise ValueError(f"its units are '{units}'")
            counts = numbers(variable) if values.dtype.itemsize < 8 else values
            encoded = xr.Variable(variable.dims, counts, {"units": units, "calendar": calendar})
            with warnings.catch_warnings(action="ignore"):
                values = xr.coders.CFDatetimeCoder().decode(encoded).values
        if values.dtype.kind != "M":
            if any(getattr(value, "calendar", "") == "360_day" for value in values.flat):
                raise ValueError("its calendar has 360 days")
            texts = [re.sub("[_ ]", "T", text).removesuffix("Z") for text in _texts(values)]
            values = np.array(texts, "datetime64[ms]").reshape(values.shape)
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"'{name}' cannot be read as dates ({str(error).split('. Try')[0]}). Give it units "
            "such as 'hours since 2025-01-01 00:00' in the standard calendar"
        ) from error
    rounded = values.astype("datetime64[ms]") + np.timedelta64(500, "ms")
    return xr.Variable(variable.dims, rounded.astype("datetime64[s]"))


def durations(name: str, variable: xr.Variable) -> xr.Variable:
    if variable.dtype.kind == "m":
        return xr.Variable(variable.dims, variable.values.astype("timedelta64[s]"))
    units = attribute(variable, "units").lower() or ("hours" if "hour" in name.lower() else "")
    if units == "nanoseconds":
        seconds = numbers(variable) / 1e9
    elif units in _SECONDS:
        seconds = numbers(variable) * _SECONDS[units]
    else:
        raise InputError(f"the step '{name}' has units '{units}'. Give it units such as 'hours'")
    return xr.Variable(variable.dims, np.round(seconds).astype("timedelta64[s]"))


def hpa_per_unit(name: str, variable: xr.Variable) -> float | None:
    """The factor that takes levels to hPa, or None if they are not pressures."""
    units = symbol(attribute(variable, "units"))
    if units:
        return HPA_PER_UNIT.get(units)
    if name.lower().startswith(("plev", "pres", "isobaric")):
        in_pa = name.lower().endswith("inpa") or numbers(variable).max() > 1100
        return 0.01 if in_pa else 1.0
    return None


def member_numbers(variable: xr.Variable) -> xr.Variable:
    """Whole numbers, however they are stored, or else names."""
    labels = [
        int(float(text)) if re.fullmatch(r"-?\d+(\.0*)?", text) else text
        for text in _texts(variable.values)
    ]
    return xr.Variable(variable.dims, np.array(labels, object).reshape(variable.shape))


def _texts(values: NDArray[Any]) -> list[str]:
    return [(v.decode() if isinstance(v, bytes) else str(v)).strip() for v in values.flat]
