import numpy as np
import pytest
from pyproj import Geod

from targetctl.errors import InputError
from targetctl.geometry import sphere

GEOD = Geod(a=6371e3, b=6371e3)


def test_distances_and_great_circles_agree_with_proj():
    rng = np.random.default_rng(0)
    (lat1, lat2), (lon1, lon2) = rng.uniform(-90, 90, (2, 99)), rng.uniform(-180, 360, (2, 99))
    bearing, _, metres = GEOD.inv(lon1, lat1, lon2, lat2)
    np.testing.assert_allclose(sphere.distance_km(lat1, lon1, lat2, lon2), metres / 1e3)
    lon, lat, _ = GEOD.fwd(lon1, lat1, bearing, 0.3 * metres)
    np.testing.assert_allclose(sphere.great_circle(lat1, lon1, lat2, lon2, 0.3), (lat, lon))


def test_wrapping_is_half_open_and_exact():
    wrapped = sphere.wrap_longitude([180, -180, 540, 0.1, 359.5])
    assert wrapped.tolist() == [-180, -180, -180, 0.1, -0.5]
    assert sphere.wrap_longitude(-1e-20, west=0) == 0


def test_drops_carry_their_spacing_round_a_corner_and_over_a_repeated_waypoint():
    degree = GEOD.inv(0, 0, 1, 0)[2] / 1e3
    lat, lon = sphere.drops_along([0, 0, 0, 3], [178, -179, -179, -179], 2 * degree)
    np.testing.assert_allclose(lat, [0, 0, 1, 3], atol=1e-9)
    np.testing.assert_allclose(lon % 360, [178, 180, 181, 181])


def test_antipodal_waypoints_are_refused():
    with pytest.raises(InputError, match="opposite sides"):
        sphere.drops_along([10, -10], [0, 180], 100)


@pytest.mark.parametrize(
    ("lon", "edge"),
    [([140, 250, 180], 140), ([350, 10], -10), (np.arange(0, 360, 0.1), -180), ([5], 5)],
)
def test_western_edge(lon, edge):
    assert sphere.western_edge(lon) == pytest.approx(edge)
