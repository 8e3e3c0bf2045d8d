import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jtomo.earth.geodesy import Plane, centroid, destination, geodesic, wrap

latitudes, longitudes = st.floats(-89, 89), st.floats(-360, 360)


def test_wgs84_quadrant_and_equatorial_degree():
    assert geodesic(0, 0, 90, 0).distance == pytest.approx(10001.965729)
    path = geodesic(0, 179.5, 0, -179.5)
    assert (path.distance, path.azimuth, path.arrival_azimuth) == pytest.approx((111.319491, 90, 90))


@given(latitudes, longitudes, st.floats(-179, 179), st.floats(1, 15000))
def test_destination_inverts_geodesic(latitude, longitude, azimuth, distance):
    path = geodesic(latitude, longitude, *destination(latitude, longitude, azimuth, distance))
    assert (path.distance, path.azimuth) == pytest.approx((distance, azimuth), abs=1e-6)


@given(latitudes, longitudes, st.floats(-2000, 2000), st.floats(-2000, 2000))
def test_plane_round_trip(latitude, longitude, east, north):
    plane = Plane(latitude, longitude)
    np.testing.assert_allclose(plane.project(*plane.locate(np.array([east, north]))), [east, north], atol=1e-6)


def test_centre_across_the_dateline_keeps_the_users_convention():
    assert abs(centroid([0, 0], [179, -179])[1][0]) == pytest.approx(180)
    assert Plane.around([0, 0], [200, 210]).longitude == pytest.approx(205)
    assert Plane.around([0, 0], [-160, -150]).longitude == pytest.approx(-155)


def test_north_of_the_plane_turns_with_the_meridians():
    assert Plane(45, 0).north(45, 2) == pytest.approx(2 * np.sin(np.radians(45)), rel=1e-3)
    assert abs(Plane(88, 0).north(88, 180)) == pytest.approx(180)


def test_wrap():
    np.testing.assert_allclose(wrap([190, -190, 10, 725]), [-170, 170, 10, 5])
