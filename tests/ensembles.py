"""Generated forecast ensembles, for tests and benchmarks."""

import numpy as np
import xarray as xr

UNITS = {"u": "m s**-1", "v": "m s**-1", "t": "K", "z": "m**2 s**-2"}
MEANS = {"u": 15.0, "t": 260.0, "z": 50_000.0}
SPREADS = {"u": 3.0, "v": 3.0, "t": 1.5, "z": 200.0}
DRIFT_DEGREES_PER_HOUR = 0.6
WAVES = 16


def make_dataset(
    *,
    members=12,
    spacing=5.0,
    lat=(20, 70),
    lon=(140, 250),
    leads_h=(24, 48),
    levels=(850, 500, 200),
    variables=("u", "v", "t"),
    start="2001-02-01T00",
    seed=0,
):
    """Smooth random float32 fields that drift east, on (number, time, level, latitude, longitude).

    Both ends of ``lat`` and ``lon`` are included, but for a last meridian that repeats the first.
    ``time`` is the valid time; the start is the scalar ``forecast_reference_time``.
    """
    rng = np.random.default_rng(seed)
    lats, lons = (np.arange(low, high + spacing / 2, spacing) for low, high in (lat, lon))
    lons = lons[lons < lons[0] + 360 - spacing / 2]
    north_waves = _waves(lats)
    shared = rng.standard_normal((members, 1, 2 * WAVES, 2 * WAVES))
    fields = {}
    for name in variables:
        own = rng.standard_normal((members, len(levels), 2 * WAVES, 2 * WAVES))
        amplitudes = (SPREADS.get(name, 1.0) * (0.6 * shared + 0.8 * own)).astype(np.float32)
        values = np.empty((members, len(leads_h), len(levels), lats.size, lons.size), np.float32)
        for step, lead in enumerate(leads_h):
            east_waves = _waves(lons - DRIFT_DEGREES_PER_HOUR * lead)
            np.matmul(north_waves @ amplitudes, east_waves.T, out=values[:, step])
        values += MEANS.get(name, 0.0)
        dims = ("number", "time", "level", "latitude", "longitude")
        fields[name] = (dims, values, {"units": UNITS.get(name, "1")})
    begin = np.datetime64(start, "ns")
    return xr.Dataset(
        fields,
        coords={
            "number": np.arange(members),
            "time": begin + np.array(leads_h) * np.timedelta64(1, "h"),
            "level": ("level", np.array(levels, float), {"units": "hPa"}),
            "latitude": ("latitude", lats, {"units": "degrees_north"}),
            "longitude": ("longitude", lons, {"units": "degrees_east"}),
            "forecast_reference_time": ((), begin, {"standard_name": "forecast_reference_time"}),
        },
    )


def _waves(degrees):
    """Sines and cosines with a red spectrum and unit total variance."""
    numbers = np.arange(1, WAVES + 1)
    spectrum = np.exp(-((numbers / 8) ** 2) / 2)
    spectrum /= np.linalg.norm(spectrum)
    phase = np.radians(degrees)[:, None] * numbers
    return np.hstack([spectrum * np.cos(phase), spectrum * np.sin(phase)]).astype(np.float32)


def write_grib(dataset, path, edition=2, *, bits=24, keys=None):
    """Write a dataset shaped like ``make_dataset``'s, in the order of its axes.

    Member 0 is the control. NaN is missing. ``keys`` are further ecCodes keys for every message.
    """
    import eccodes

    template = eccodes.codes_grib_new_from_samples(f"regular_ll_pl_grib{edition}")
    start = dataset["forecast_reference_time"].values
    settings = {
        **({"productDefinitionTemplateNumber": 1} if edition == 2 else {}),
        "dataDate": int(start.astype("datetime64[s]").item().strftime("%Y%m%d")),
        "dataTime": int(start.astype("datetime64[s]").item().strftime("%H%M")),
        **_grid_keys(dataset["latitude"].values, dataset["longitude"].values, edition),
    }
    for key, value in settings.items():
        eccodes.codes_set(template, key, value)
    with path.open("wb") as file:
        for name, variable in dataset.data_vars.items():
            fields = variable.transpose("number", "time", "level", "latitude", "longitude").values
            for member, time, level in np.ndindex(fields.shape[:3]):
                number = int(dataset["number"].values[member])
                values = fields[member, time, level].astype(float).ravel()
                settings = {
                    "shortName": name,
                    "level": int(dataset["level"].values[level]),
                    "step": int((dataset["time"].values[time] - start) / np.timedelta64(1, "h")),
                    "dataType": "pf" if number else "cf",
                    "number": number,
                    "bitsPerValue": bits,
                    "missingValue": 1e30,
                    "bitmapPresent": int(np.isnan(values).any()),
                    **(keys or {}),
                }
                message = eccodes.codes_clone(template)
                for key, value in settings.items():
                    eccodes.codes_set(message, key, value)
                eccodes.codes_set_values(message, np.where(np.isnan(values), 1e30, values))
                eccodes.codes_write(message, file)
                eccodes.codes_release(message)
    eccodes.codes_release(template)
    return path


def _grid_keys(lats, lons, edition):
    east_step = (lons[1] - lons[0] + 180) % 360 - 180
    first, last = (float(lon % 360 if edition == 2 else lon) for lon in lons[[0, -1]])
    return {
        "Ni": lons.size,
        "Nj": lats.size,
        "iScansNegatively": int(east_step < 0),
        "jScansPositively": int(lats[1] > lats[0]),
        "latitudeOfFirstGridPointInDegrees": float(lats[0]),
        "latitudeOfLastGridPointInDegrees": float(lats[-1]),
        "longitudeOfFirstGridPointInDegrees": first,
        "longitudeOfLastGridPointInDegrees": last,
        "iDirectionIncrementInDegrees": float(abs(east_step)),
        "jDirectionIncrementInDegrees": float(abs(lats[1] - lats[0])),
    }
