import pytest

from uavwsn.autopilot.px4 import Px4


@pytest.mark.parametrize(
    ("release", "gets_steps"),
    [((1, 15), False), ((1, 16), True), ((1, 18), True), ((0, 0), True), (None, True)],
)
def test_only_a_px4_known_to_follow_slopes_goes_without_steps(release, gets_steps):
    assert Px4().of_release(release).follows_slopes != gets_steps
