import numpy as np
import pytest

from termzoo.ops.drift import drift_filter
from termzoo.samplers.breaks import _break_kernels as kernels
from termzoo.samplers.breaks._break_scan import scan_breaks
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


@pytest.mark.parametrize("backwards", [False, True])
def test_the_scan_flips_what_the_filters_likelihood_would(backwards):
    """Long calm stretches, where the scan only updates its matrices, against the plain odds."""
    rng = np.random.default_rng(1)
    x = rng.normal(size=(70, 9))
    y = 3 * x[:, 0] * (np.arange(70) > 30) + rng.normal(size=70)
    y[40] = np.nan
    data, terms = kernels.regression_data(y, x, np.ones(1)), np.arange(9)
    law = np.array([0.2, 4.0, 0.02, 1.5, *[np.nan] * 4])[:, None] * np.ones(9)
    ours, plain = (1.0 * (np.random.default_rng(2).random((9, 70)) < 0.01) for _ in range(2))

    def system(breaks):
        return kernels.system_of(data, (np.ones(9), breaks, law), terms)

    stream, same, start = np.random.default_rng(3), np.random.default_rng(3), ours.copy()
    for _ in range(5):
        scan_breaks(stream, data[0], system(ours), terms, law[2], law[3], ours, backwards)
        for t, j in list(np.ndindex(70, 9))[:: -1 if backwards else 1]:
            other = plain.copy()
            other[j, t] = 1 - plain[j, t]
            gain = drift_filter(data[0], system(other))[0] - drift_filter(data[0], system(plain))[0]
            if same.random() * (1 + np.exp(gain) * (0.02 / 0.98) ** (2 * other[j, t] - 1)) > 1:
                plain = other
        np.testing.assert_array_equal(ours, plain)
    assert (ours != start).sum() > 5
