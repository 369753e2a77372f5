"""However an ensemble is saved, it reads the same."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from targetctl.forecasts.ensemble import Field
from targetctl.forecasts.opening import open_ensemble
from tests.ensembles import make_dataset, write_grib

DIMS = ("number", "time", "level", "latitude", "longitude")
NAMES = {
    "number": ["number", "realization", "member", "ens", "Ensemble", "ensemble_member"],
    "level": ["level", "plev", "isobaricInhPa", "LEV", "odd_name"],
    "latitude": ["latitude", "lat", "LAT", "odd_y"],
    "longitude": ["longitude", "lon", "Lon", "odd_x"],
}


def original(lon):
    """Already in canonical order, with eighths, which GRIB packs without loss."""
    dataset = make_dataset(members=3, spacing=20, lon=lon, levels=(850, 500), variables=("u",))
    return dataset.assign(u=dataset.u.copy(data=np.round(dataset.u.values * 8) / 8))


ORIGINALS = [original(lon) for lon in [(140, 240), (-40, 40), (-180, 180)]]


def pieces(dataset, dims):
    for place in product(*(range(dataset.sizes[dim]) for dim in dims)):
        yield dataset.isel({dim: [k] for dim, k in zip(dims, place, strict=True)})


def as_netcdf(dataset, path, names, order, pascal, steps, scalars, file_format):
    dataset = dataset.transpose(*order)
    if pascal:
        dataset = dataset.assign_coords(
            level=("level", dataset.level.values * 100, {"units": "Pa"})
        )
    if steps:
        start = dataset.forecast_reference_time.values
        dataset = dataset.assign_coords(time=dataset.time - start).rename(time="step")
        dataset = dataset.drop_vars("forecast_reference_time").assign_coords(time=start)
    (dataset.squeeze() if scalars else dataset).rename(names).to_netcdf(path, format=file_format)


netcdf_styles = st.fixed_dictionaries(
    {
        "names": st.fixed_dictionaries({dim: st.sampled_from(NAMES[dim]) for dim in NAMES}),
        "order": st.permutations(DIMS),
        "pascal": st.booleans(),
        "steps": st.booleans(),
        "scalars": st.booleans(),
        "file_format": st.sampled_from(["NETCDF4", "NETCDF3_CLASSIC"]),
    }
)


@pytest.mark.parametrize("styles", [netcdf_styles, st.sampled_from([1, 2])], ids=["netcdf", "grib"])
@settings(max_examples=15)
@given(
    data=st.data(),
    which=st.integers(0, 2),
    west=st.sampled_from([0, -180]),
    reversed_dims=st.sets(st.sampled_from(DIMS)),
    split=st.lists(st.sampled_from(DIMS[:3]), unique=True, max_size=2),
)
def test_resaving_changes_nothing(
    tmp_path_factory, styles, data, which, west, reversed_dims, split
):
    style, truth, folder = data.draw(styles), ORIGINALS[which], tmp_path_factory.mktemp("saved")
    saved = truth.assign_coords(
        longitude=truth.longitude.copy(data=(truth.longitude.values - west) % 360 + west)
    )
    # GRIB cannot hold a region in two pieces.
    if isinstance(style, dict) or which == 2:
        saved = saved.sortby("longitude")
    saved = saved.isel({dim: slice(None, None, -1) for dim in reversed_dims})
    for k, piece in enumerate(pieces(saved, split)):
        if isinstance(style, dict):
            as_netcdf(piece, folder / f"part{k}", **style)
        else:
            write_grib(piece, folder / f"part{k}", style)
    files = set(folder.iterdir())

    ensemble = open_ensemble(list(files))

    assert ensemble.members == ["0", "1", "2"]
    assert ensemble.start == np.datetime64("2001-02-01")
    assert ensemble.levels("u") == [850, 500]
    assert ensemble.times(Field("u", 500)) == list(truth.time.values)
    lon, lat = np.meshgrid((truth.longitude + 180) % 360 - 180, truth.latitude)
    np.testing.assert_array_equal(ensemble.grid("u").lat, lat.ravel())
    np.testing.assert_array_equal(ensemble.grid("u").lon, lon.ravel())
    for level, time in zip((850, 500), truth.time.values, strict=True):
        expected = truth.u.sel(level=level, time=time).values.reshape(3, -1)
        np.testing.assert_array_equal(ensemble.read(Field("u", level), time), expected)
        points = np.array([8, 1, 8, 2])
        chosen = ensemble.read(Field("u", level), time, points)
        np.testing.assert_array_equal(chosen, expected[:, points])
    assert set(folder.iterdir()) == files
