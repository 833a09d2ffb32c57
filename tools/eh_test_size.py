"""How often eh_test rejects a true hypothesis under GARCH shocks: python tools/eh_test_size.py

Each sample has 324 months from the restricted VAR of the McCulloch-Kwon yields of 1952-1978.
"""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import termzoo as tz

SAMPLES, MONTHS, BURN_IN = 1000, 324, 200
ARCH, GARCH = 0.15, 0.8  # of each of two independent factors behind the shocks
SCHEMES = {
    "wild": {"bias_correction": "analytic"},
    "iid": {"scheme": "iid", "bias_correction": "none"},
}
yields = tz.data.load("mcculloch_kwon").loc["1952":"1978"]


def simulate(rng: np.random.Generator, slopes: np.ndarray, root: np.ndarray) -> np.ndarray:
    series, variance, factors = np.zeros((BURN_IN + MONTHS, 2)), np.ones(2), np.zeros(2)
    for t in range(1, len(series)):
        variance = 1 - ARCH - GARCH + ARCH * factors**2 + GARCH * variance
        factors = np.sqrt(variance) * rng.standard_normal(2)
        series[t] = series[t - 1] @ slopes + root @ factors
    return series[BURN_IN:]


def one(job: tuple) -> pd.Series:
    pair, slopes, root, seed = job
    rng = np.random.default_rng([seed, *pair])
    change, spread = simulate(rng, slopes, root).T
    short = pd.Series(change.cumsum(), yields.index)
    found = {}
    for name, options in SCHEMES.items():
        result = tz.eh_test(
            short,
            short + spread,
            pair,
            replications=199,
            random_seed=rng,
            progressbar=False,
            **options,
        )
        table = result.summary().loc[["lm", "wald"]]
        found[name] = table["bootstrap"]
        found.setdefault("asymptotic", table["asymptotic"])
    return pd.concat(found)


if __name__ == "__main__":
    for m, n in ((1, 3), (1, 12), (12, 120)):
        fit = tz.eh_test(yields[m], yields[n], (m, n), 1, "none", 0)
        slopes = fit.restricted_slopes.to_numpy()
        series = np.column_stack([yields[m].diff(), yields[n] - yields[m]])[1:]
        root = np.linalg.cholesky(np.cov((series[1:] - series[:-1] @ slopes).T))
        jobs = [((m, n), slopes, root, seed) for seed in range(SAMPLES)]
        with ProcessPoolExecutor() as pool:
            p_values = pd.DataFrame(list(pool.map(one, jobs, chunksize=20)))
        rates = (100 * (p_values < 0.05).sum() / p_values.count()).unstack().round(1)
        print(f"\n{m} and {n} months, percent rejected at 5%\n{rates}")
        print(f"samples with no bootstrap p-value: {p_values['wild', 'lm'].isna().sum()}")
