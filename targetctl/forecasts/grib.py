"""Indexing GRIB files by their headers."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import eccodes
import numpy as np

from targetctl.errors import InputError, listing
from targetctl.forecasts.grib_framing import Frame, frames
from targetctl.forecasts.grib_storage import GribStorage, opened, optional
from targetctl.forecasts.records import PRESSURE, Member, Record

_PRESSURE_KINDS = ("isobaricInhPa", "isobaricInPa")
# Means, spreads, probabilities and percentiles describe an ensemble but are not part of it.
_SUMMARY_TYPES = ("em", "es", "ep", "taem", "taes")
_SUMMARY_KEYS = ("derivedForecast", "probabilityType", "percentileValue")
_SUMMARY = "ensemble statistic"
_NEGATIVELY_PERTURBED = 2


def index_grib(paths: Sequence[Path], notes: list[str]) -> list[Record]:
    storages: dict[bytes, GribStorage] = {}
    alike: dict[bytes, Record] = {}
    records = []
    for path in paths:
        for count, frame in enumerate(frames(path), 1):
            try:
                with opened(frame.header, partial=True) as handle:
                    if frame.grid not in storages:
                        storages[frame.grid] = GribStorage(path, frame.pieces)
                    # Looking up names is slow, and members' headers differ only in the number.
                    number, key = _number(handle), _header_less_number(handle, frame.header)
                    if key not in alike:
                        alike[key] = _record(handle, path, frame, storages[frame.grid])
                    member = alike[key].member._replace(number=number)
                    records.append(
                        alike[key]._replace(member=member, path=path, address=frame.pieces)
                    )
            except (eccodes.GribInternalError, ValueError) as error:
                raise InputError(
                    f"{path}: the header of GRIB field {count} cannot be read ({error}). "
                    "Download the file again."
                ) from error
    if any(storage.winds_follow_grid for storage in storages.values()):
        notes.append("Wind components are along the grid's axes, not east and north.")
    forecasts = [record for record in records if not record.statistic.startswith(_SUMMARY)]
    if len(forecasts) < len(records):
        files = listing(sorted({r.origin for r in records if r.statistic.startswith(_SUMMARY)}), 4)
        notes.append(f"Ensemble means, spreads and probabilities are not members: {files}.")
    return forecasts or records


def _header_less_number(handle: Any, header: bytes) -> bytes:
    """The header with the message's length and the member's number blanked."""
    blanked = bytearray(header)
    length = slice(4, 7) if header[7] == 1 else slice(8, 16)
    blanked[length] = bytes(length.stop - length.start)
    if number := optional(handle, "perturbationNumber"):
        offset = eccodes.codes_get_offset(handle, "perturbationNumber")
        if offset < len(header) and header[offset] == number:
            blanked[offset] = 0
    return bytes(blanked)


def _record(handle: Any, path: Path, frame: Frame, storage: GribStorage) -> Record:
    # Simulated satellite images have no level.
    kind = optional(handle, "typeOfLevel", str) or ""
    level = _level(handle, kind)
    units = eccodes.codes_get(handle, "units")
    start, time = _time(handle, "data"), _time(handle, "validity")
    return Record(
        variable=_name(handle),
        level=level,
        time=time,
        member=Member(eccodes.codes_get(handle, "centre", str), start, _number(handle)),
        units="" if units in ("unknown", "~") else units,
        path=path,
        storage=storage,
        address=frame.pieces,
        level_kind=PRESSURE if kind in _PRESSURE_KINDS else kind,
        level_is_axis=level != 0 and kind != "heightAboveGround",
        statistic=_statistic(handle, kind),
        declared_members=optional(handle, "numberOfForecastsInEnsemble") or 0,
    )


def _name(handle: Any) -> str:
    name = eccodes.codes_get(handle, "shortName")
    if name not in ("unknown", "~"):
        return name
    keys = ["discipline", "parameterCategory", "parameterNumber"]
    if eccodes.codes_get(handle, "edition") == 1:
        keys = ["table2Version", "indicatorOfParameter"]
    return "param_" + "_".join(str(eccodes.codes_get(handle, key, int)) for key in keys)


def _level(handle: Any, kind: str) -> float:
    if kind in _PRESSURE_KINDS and eccodes.codes_get(handle, "edition") == 2:
        # The key "level" is in hPa or Pa by turns, and may be rounded.
        value = eccodes.codes_get(handle, "scaledValueOfFirstFixedSurface", int)
        level = value / 10 ** (optional(handle, "scaleFactorOfFirstFixedSurface") or 0) / 100
    else:
        level = (optional(handle, "level", float) or 0) / (100 if kind == "isobaricInPa" else 1)
    return float(f"{level:.7g}")


def _time(handle: Any, prefix: str) -> np.datetime64:
    date, clock = (eccodes.codes_get(handle, prefix + key, int) for key in ("Date", "Time"))
    day = f"{date // 10000:04}-{date // 100 % 100:02}-{date % 100:02}"
    return np.datetime64(f"{day}T{clock // 100:02}:{clock % 100:02}", "s")


def _number(handle: Any) -> int | None:
    if not eccodes.codes_is_defined(handle, "number"):
        return None
    number = eccodes.codes_get(handle, "number", int)
    # ECMWF's local section gives single forecasts and analyses a number too: 0 of 0.
    single = optional(handle, "dataType", str) in ("fc", "an") and not optional(
        handle, "numberOfForecastsInEnsemble"
    )
    if number == 0 and single:
        return None
    # Paired perturbations can share a number.
    negative = optional(handle, "typeOfEnsembleForecast") == _NEGATIVELY_PERTURBED
    return -number if negative else number


def _statistic(handle: Any, level_kind: str) -> str:
    parts = []
    data_type = optional(handle, "dataType", str)
    summaries = [key for key in _SUMMARY_KEYS if eccodes.codes_is_defined(handle, key)]
    if summaries or data_type in _SUMMARY_TYPES:
        parts.append(f"{_SUMMARY} {optional(handle, summaries[0]) if summaries else data_type}")
    step_type = eccodes.codes_get(handle, "stepType")
    if step_type != "instant":
        eccodes.codes_set(handle, "stepUnits", "m")
        first, last = (eccodes.codes_get(handle, key, int) for key in ("startStep", "endStep"))
        parts.append(f"{step_type} over {(last - first) / 60:g} h")
    if level_kind.endswith("Layer"):
        parts.append(f"layer to {optional(handle, 'bottomLevel', float)}")
    return ", ".join(parts)
