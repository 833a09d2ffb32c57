import arviz as az
import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

from termzoo.ops.mixing import screen

NOISE = np.random.default_rng(0).normal(size=(5, 4, 600))
KINDS = {
    "independent": NOISE,
    "persistent": lfilter([1], [1, -0.95], NOISE),
    "antithetic": lfilter([1], [1, 0.6], NOISE),
    "apart": NOISE + np.arange(4)[:, None],
    "one wide chain": NOISE * np.array([1, 1, 1, 3])[:, None],
    "tied": np.round(lfilter([1], [1, -0.5], NOISE)),
}


@pytest.mark.parametrize("kind", KINDS)
def test_it_gives_what_arviz_gives(kind):
    draws = xr.DataArray(KINDS[kind], dims=("number", "chain", "draw"), name="x")
    theirs = az.rhat(draws), az.ess(draws), az.ess(draws, method="tail", prob=(0.05, 0.95))
    np.testing.assert_allclose(screen(KINDS[kind]), np.transpose(theirs), rtol=1e-4)
