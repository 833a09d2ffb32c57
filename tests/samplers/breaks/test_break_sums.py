import numpy as np
import pytest

from termzoo.ops.drift import drift_filter
from termzoo.samplers.breaks import _break_kernels as kernels
from termzoo.samplers.breaks._break_sums import running_sums, summed_likelihood


@pytest.mark.parametrize(
    ("share", "scale", "summed"), [(0.04, 1, True), (0, 1, True), (1, 1, False), (0.04, 1e6, False)]
)
def test_running_sums_give_the_filters_likelihood(share, scale, summed):
    rng = np.random.default_rng(0)
    y, x = scale * rng.normal(size=60), rng.normal(size=(60, 9))
    y[[0, 17]] = np.nan
    data = kernels.regression_data(y, x, rng.uniform(0.5, 2, 60))
    on, breaks = np.array([1, 0, 1, 1, 0.5, 0, 1, 1, 1]), 1.0 * (rng.random((9, 60)) < share)
    breaks[2, 0] = 1.0
    state = on, breaks, (law := rng.uniform(0.2, 2, (8, 9)))
    sums = running_sums(*data)
    assert np.isfinite(summed_likelihood(sums[0], on, breaks, law[0], law[1], law[3])) == summed
    expected = drift_filter(data[0], kernels.system_of(data, state, np.flatnonzero(on)))[0]
    assert kernels._loglike(data, sums, state) == pytest.approx(expected, rel=1e-11)
