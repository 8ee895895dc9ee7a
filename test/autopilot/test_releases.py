import pytest

from uavwsn.autopilot.px4 import Px4


@pytest.mark.parametrize(
    ("release", "is_release", "gets_steps"),
    [
        ((1, 15), False, False),
        ((1, 17), True, False),
        ((1, 17), False, True),
        ((1, 18), True, True),
        ((0, 0), True, True),
        (None, False, True),
    ],
)
def test_only_a_px4_known_to_follow_slopes_goes_without_steps(release, is_release, gets_steps):
    assert Px4().of_release(release, is_release).follows_slopes != gets_steps
