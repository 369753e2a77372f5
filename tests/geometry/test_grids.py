import numpy as np
import pytest
from pyproj import Proj
from scipy.interpolate import RegularGridInterpolator

from targetctl.errors import InputError
from targetctl.geometry.grids import arrange, regular_grid

POLAR = Proj(proj="stere", lat_0=90, lon_0=-100, R=6371e3)


def interpolate(grid, values, lat, lon):
    indices, weights, inside = grid.stencil(lat, lon)
    return np.where(inside, (weights * values[indices]).sum(axis=1), np.nan)


def smooth(lat, lon):
    return np.cos(np.radians(lat)) * np.sin(np.radians(lon)) + np.sin(np.radians(lat))


def polar_points():
    lon, lat = POLAR(*np.meshgrid(*[np.linspace(-2e6, 2e6, 41)] * 2), inverse=True)
    return lat, lon


def reduced_points():
    lats = np.arange(89, -90, -2.0)
    counts = (20 + 160 * np.cos(np.radians(lats))).astype(int)
    return np.repeat(lats, counts), np.concatenate([np.arange(n) * 360 / n for n in counts])


def spiral_points(n=10_000):
    return np.degrees(np.arcsin(np.linspace(-1, 1, n))), np.arange(n) * 137.50776405 % 360


def tilted_points():
    tilted = Proj(proj="ob_tran", o_proj="longlat", o_lat_p=40, R=1)
    axes = np.radians(np.arange(-180, 180, 2.0)), np.radians(np.arange(-89, 90, 2.0))
    return tilted(*np.meshgrid(*axes), inverse=True)[::-1]


def test_regular_grids_interpolate_like_scipy_and_wrap_round():
    rng = np.random.default_rng(0)
    lats, lons = np.array([-60, -20, 0, 10, 70.0]), np.arange(-180, 181, 30.0)
    values = rng.normal(size=(5, 12))
    lat, lon = rng.uniform(-80, 80, 300), rng.uniform(-180, 180, 300)
    scipy = RegularGridInterpolator((lats, lons), values[:, np.arange(13) % 12], bounds_error=False)
    ours = interpolate(regular_grid(lats, lons), values.ravel(), lat, lon % 360)
    np.testing.assert_allclose(ours, scipy((lat, lon)), atol=1e-12)


@pytest.mark.parametrize("lons", [np.arange(0, 361, 30), np.arange(150, -181, -30)])
@pytest.mark.parametrize("store", [np.asarray, np.transpose, np.ravel])
def test_regular_grids_have_one_order(lons, store):
    lat, lon = map(store, np.meshgrid([30, 20, 10], lons, indexing="ij"))
    if store is np.ravel:
        lat, lon = lat[lon < 360], lon[lon < 360]
    grid, order = arrange(lat, lon)
    assert grid.lat.tolist() == [10] * 12 + [20] * 12 + [30] * 12
    assert grid.lon.tolist() == list(range(-180, 180, 30)) * 3
    np.testing.assert_array_equal(lat.ravel()[order], grid.lat)
    np.testing.assert_array_equal(lon.ravel()[order] % 360, grid.lon % 360)
    np.testing.assert_array_equal(grid.areas, np.cos(np.radians(grid.lat)))


def test_a_regional_grid_stored_in_two_pieces_is_joined_and_does_not_wrap():
    grid = regular_grid([0, 1], np.float32([0, 0.1, 359.8, 359.9]))
    assert grid.lon[:4].tolist() == [-0.2, -0.1, 0, 0.1]
    inside = grid.stencil(0, [-0.05, 0.11, 180, np.nan]).inside
    assert inside.tolist() == [True, False, False, False]
    assert not regular_grid([0, 1], np.arange(359)).stencil(0, 359).inside


@pytest.mark.parametrize(
    ("points", "kind"),
    [
        (lambda: np.mgrid[20:70:0.7, 140:250:1.1].astype(np.float32), "regular"),
        (polar_points, "curvilinear"),
        (reduced_points, "reduced"),
        (spiral_points, "unstructured"),
    ],
)
def test_a_position_on_a_node_uses_that_node_alone(points, kind):
    grid = arrange(*points()).grid
    indices, weights, inside = grid.stencil(np.float32(grid.lat), np.float32(grid.lon % 360))
    assert grid.description.startswith(kind)
    assert inside.all()
    np.testing.assert_array_equal(indices[weights != 0], np.arange(grid.size))
    assert grid.stencil([], []).inside.size == 0


@pytest.mark.parametrize("points", [reduced_points, spiral_points, tilted_points])
def test_global_grids_interpolate_to_second_order_and_their_areas_fill_the_sphere(points):
    grid = arrange(*points()).grid
    rng = np.random.default_rng(0)
    lat, lon = rng.uniform(-38, 38, 2000), rng.uniform(0, 360, 2000)
    # With second derivatives up to √2 and steps h of 2°, the error is of the order h² / 2.
    values = interpolate(grid, smooth(grid.lat, grid.lon), lat, lon)
    np.testing.assert_allclose(values, smooth(lat, lon), atol=np.radians(2) ** 2)
    assert grid.areas.sum() == pytest.approx(4 * np.pi, rel=1e-3)


@pytest.mark.parametrize("store", [np.asarray, np.ravel])
def test_a_grid_over_the_pole_knows_its_true_edge(store):
    grid = arrange(*map(store, polar_points())).grid
    x, y = np.random.default_rng(0).uniform(-3e6, 3e6, (2, 2000))
    lon, lat = POLAR(x, y, inverse=True)
    found = interpolate(grid, POLAR(grid.lon, grid.lat)[0], lat, lon)
    margin = np.maximum(np.abs(x), np.abs(y)) - 2e6
    np.testing.assert_allclose(found[margin < 0], x[margin < 0], atol=1e3)
    assert np.isnan(found[margin > 2e4]).all()
    assert not grid.stencil(-90, 0).inside


def test_projected_areas_follow_the_map_factor():
    grid = arrange(*polar_points()).grid
    expected = (1e5 / 6371e3) ** 2 / POLAR.get_factors(grid.lon, grid.lat).areal_scale
    np.testing.assert_allclose(grid.areas, expected, rtol=5e-3)


def test_a_hole_in_a_list_of_points_is_outside():
    lat, lon = np.mgrid[0:30, 0:30]
    sea = np.hypot(lat - 15, lon - 15) > 6
    grid = arrange(lat[sea], lon[sea]).grid
    assert grid.stencil([15, 3.5], [15, 3.5]).inside.tolist() == [False, True]


def test_neighbourhoods_wrap_round_but_do_not_pass_an_edge():
    grid = regular_grid([0, 10, 20, 30], np.arange(0, 360, 30))
    indices, inside = grid.neighbourhood([11, 1, 50], [179, 0, 0], 3)
    assert indices[0].tolist() == [11, 0, 1, 23, 12, 13, 35, 24, 25]
    assert inside.tolist() == [True, False, False]
    polar = arrange(*polar_points()).grid
    expected = [row * 41 + column for row in (19, 20, 21) for column in (19, 20, 21)]
    assert polar.neighbourhood(90, 0, 3).indices[0].tolist() == expected
    listed = arrange(polar.lat, polar.lon).grid
    assert listed.neighbourhood(90, 0, 3).indices[0].tolist() == expected
    assert listed.same_as(polar)
    assert not grid.same_as(regular_grid([0, 10, 20, 30], np.arange(1, 360, 30)))


def test_positions_in_metres_are_refused():
    with pytest.raises(InputError, match="not in degrees"):
        arrange([5e6, 6e6], [1e5, 2e5])
