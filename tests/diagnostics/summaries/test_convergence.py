import arviz as az
import numpy as np
import pytest
from scipy import signal

import termzoo as tz


def test_known_inefficiency_and_scale_reduction():
    noise = np.random.default_rng(0).normal(size=(3, 4, 20_000, 5))
    apart = noise[2] + np.array([-1, -1, 1, 1])[:, None, None]
    slow = signal.lfilter([1], [1, -0.8], noise[1], axis=1)
    idata = az.from_dict({"posterior": {"fast": noise[0], "slow": slow, "apart": apart}})
    table = tz.diagnostics.convergence_table(idata)
    np.testing.assert_allclose(
        table["inefficiency", "median"], [1, (1 + 0.8) / (1 - 0.8), 1], rtol=0.07
    )
    np.testing.assert_allclose(table["psrf", "median"], [1, 1, np.sqrt(1 + 4 / 3)], rtol=0.01)
    pooled = tz.diagnostics.convergence_table(idata, {"both": ["fast", "slow"]}).loc[
        "both", "inefficiency"
    ]
    assert (pooled["min"], pooled["max"]) == (
        table["inefficiency"].iloc[0]["min"],
        table["inefficiency"].iloc[1]["max"],
    )
    with pytest.raises(tz.InputError, match="has no missing"):
        tz.diagnostics.convergence_table(idata, {"block": ["missing"]})
