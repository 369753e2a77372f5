"""Opening forecast files of any supported format as one ensemble."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from targetctl.errors import InputError, listing, suggestion
from targetctl.forecasts.catalogue import Catalogue
from targetctl.forecasts.ensemble import Ensemble
from targetctl.forecasts.grib_framing import MESSAGE_START
from targetctl.forecasts.records import Record

if TYPE_CHECKING:
    import xarray

AXES = ("member", "time", "level", "lat", "lon")
_NETCDF_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_ARCHIVE_SIGNATURES = (b"\x1f\x8b", b"BZh", b"PK\x03\x04", b"\xfd7zXZ")


def open_ensemble(
    source: "Sequence[Path] | xarray.Dataset", *, axes: Mapping[str, str] | None = None
) -> Ensemble:
    """Index GRIB or NetCDF files, or a dataset, without reading their values.

    ``axes`` names the NetCDF dimension or variable for any of ``AXES`` that is not found by
    itself. Files that are not an ensemble open too, so that they can be described.
    """
    overrides = dict(axes or {})
    for role in sorted(overrides.keys() - AXES):
        raise InputError(f"ensemble.axes has no key '{role}'. {suggestion(role, AXES)}")
    notes: list[str] = []
    if isinstance(source, Sequence):
        records = _index_files([Path(path) for path in source], overrides, notes)
    else:
        from targetctl.forecasts.netcdf import index_netcdf

        records = index_netcdf(source, overrides, notes)
    if not records:
        raise InputError("The dataset holds no forecast fields: no numbers along any dimension.")
    return Catalogue(records, notes)


def require_usable(ensemble: Ensemble) -> None:
    """Raise InputError, for the true cause, unless some variable can serve for targeting."""
    faults = []
    for variable in ensemble.units:
        try:
            ensemble.grid(variable)
            break
        except InputError as error:
            faults.append(error)
    else:
        raise faults[0]
    if len(ensemble.members) < 2:
        origin = ensemble.origin if isinstance(ensemble, Catalogue) else "the files"
        raise InputError(
            f"This is not an ensemble: there is only one member in {origin}, and targeting needs "
            "at least 2. Give the files of all members; if a NetCDF dimension holds them, name "
            "it under ensemble.axes as member."
        )


def _index_files(paths: list[Path], overrides: Mapping[str, str], notes: list[str]) -> list[Record]:
    if not paths:
        raise InputError("No forecast files were given. Name at least one GRIB or NetCDF file.")
    # Overlapping patterns may name a file twice.
    paths = sorted({path.resolve(): path for path in paths}.values())
    grib = [path for path in paths if _is_grib(path)]
    netcdf = sorted(set(paths) - set(grib))
    if overrides and not netcdf:
        raise InputError("ensemble.axes is for NetCDF only, and these files are GRIB. Remove it.")
    records = []
    if grib:
        from targetctl.forecasts.grib import index_grib

        records += index_grib(grib, notes)
    if netcdf:
        from targetctl.forecasts.netcdf import index_netcdf

        records += index_netcdf(netcdf, overrides, notes)
        if empty := sorted(set(netcdf) - {record.path for record in records}):
            raise InputError(
                f"There are no forecast fields in {listing(empty, 4)} (NetCDF groups are not "
                "searched). Download the file again, or leave it out."
            )
    return records


def _is_grib(path: Path) -> bool:
    """Tell GRIB from NetCDF by content, and refuse anything else."""
    try:
        with path.open("rb") as file:
            head = file.read(4096)
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Check the path.") from error
    if head.startswith(_NETCDF_SIGNATURES):
        return False
    if head.startswith(_ARCHIVE_SIGNATURES):
        raise InputError(f"{path} is a compressed archive. Unpack it first.")
    if MESSAGE_START.search(head):
        return True
    if len(head) < 8:
        raise InputError(f"{path} is {'truncated' if head else 'empty'}. Download the file again.")
    raise InputError(f"{path} is neither GRIB nor NetCDF. Leave it out, or download it again.")
