import numpy as np
import pytest

from uavwsn.model.legs import encounters, project


@pytest.mark.parametrize("seed", range(3))
def test_meetings_agree_with_sampling(seed):
    rng = np.random.default_rng(seed)
    a, b = rng.uniform(0, 100, (2, 12, 2, 3))
    # A hold, a climb and a leg shared with the other set.
    a[0, 1], b[0, 1], b[1, 1, :2], a[2] = a[0, 0], b[0, 0], b[1, 0, :2], b[2]
    met = encounters(a, b, 25)
    found = dict(zip(zip(*met.legs, strict=True), met.shares[0], strict=True))
    shares = np.linspace(0, 1, 101)
    for i, leg in enumerate(a):
        close = np.array([project(point, b).distances_m for point in np.linspace(*leg, 101)]) < 25
        for j in range(len(b)):
            near = shares[close[:, j]]
            enters, leaves = found.get((i, j), (0, 0))
            if len(near):
                assert (enters, leaves) == pytest.approx((near[0], near[-1]), abs=0.011)
            else:
                assert leaves - enters < 0.011
