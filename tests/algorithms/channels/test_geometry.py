import pytest

from algorithms.channels import Geometry


def test_the_user_follows_the_waypoints_there_and_back():
    geometry = Geometry(waypoints=[(2, (0, 0, 0)), (4, (6, 8, 0)), (8, (0, 0, 0))])
    times = (0, 3, 6, 9)
    assert [geometry.user_at(t) for t in times] == [(0, 0, 0), (3, 4, 0), (3, 4, 0), (0, 0, 0)]
    assert [geometry.travelled(t) for t in times] == [0, 5, 15, 20]


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"carrier": 0}, "carrier"),
        ({"user": (1, 2)}, "three finite"),
        ({"ris": (1, 2, float("nan"))}, "three finite"),
        ({"waypoints": [(1, (0, 0, 0)), (1, (1, 0, 0))]}, "increasing"),
        ({"ris": (50, 0, 0)}, "user comes within 0 m of the RIS"),
        ({"ris": (0, 0, 50)}, "RIS comes within 0 m of the base station"),
        ({"waypoints": [(0, (-9, 0, 50)), (1, (9, 0, 50))]}, "0 m of the base station"),
    ],
)
def test_an_impossible_geometry_is_refused(bad, message):
    with pytest.raises(ValueError, match=message):
        Geometry(**bad)
