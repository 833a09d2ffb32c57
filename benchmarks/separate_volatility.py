"""MinnesotaVAR(volatility="separate") beside the corrected triangular sampler in plain NumPy.

The baseline is that of Carriero, Chan, Clark and Marcellino (2022), with the seven-component mixture
of Kim, Shephard and Chib and a banded solver for the paths. It has the same priors but for the
coefficients', which are independent across equations, and it holds the tightness and the
volatilities' means and persistence fixed. So it does somewhat less in a sweep.

Then comes a whole default fit of 20 simulated series with 12 lags. Pass "small" to leave that out.
"""

import sys
import time
import warnings

import arviz as az
import numpy as np
import pandas as pd
from measure import peak_megabytes, seconds_each, sweeper, tenfold
from scipy import linalg

import termzoo as tz

SHARES, MEANS, VARIANCES = np.array(
    [
        [0.0073, 0.10556, 0.00002, 0.04395, 0.34001, 0.24566, 0.2575],
        [-10.12999, -3.97281, -8.56686, 2.77786, 0.61942, 1.79518, -1.08819],
        [5.79596, 2.61369, 5.1795, 0.16735, 0.64009, 0.34023, 1.26261],
    ]
)
SIZES, PERSISTENCE = np.arange(1, 21), 0.96
QUIET = {"cores": 1, "progressbar": False, "random_seed": 1}


def choose(rng, log_odds):
    return (log_odds + rng.gumbel(size=log_odds.shape)).argmax(axis=-1)


def normal(rng, precision, linear):
    root = linalg.cholesky(precision, lower=True)
    white = linalg.solve_triangular(root, linear, lower=True) + rng.standard_normal(len(linear))
    return linalg.solve_triangular(root.T, white)


def draw_path(rng, shocks, path, variance):
    """Draw a log variance, less its mean."""
    y = np.log(shocks**2 + 1e-8) + 1.2704
    k = choose(
        rng, np.log(SHARES / VARIANCES**0.5) - ((y - path)[:, None] - MEANS) ** 2 / VARIANCES / 2
    )
    band = np.array([[-PERSISTENCE], [1 + PERSISTENCE**2]]).repeat(len(y), axis=1)
    band[1, [0, -1]] = 1.0
    root = linalg.cholesky_banded(band / variance + [[0], [1]] / VARIANCES[k])
    mean = linalg.cho_solve_banded((root, False), (y - MEANS[k]) / VARIANCES[k])
    return mean + linalg.solve_banded((0, 1), root, rng.standard_normal(len(y)))


def plain_sampler(data, lags):
    """Give a function that makes one sweep, and gives the coefficients and the log variances."""
    rng, values, n = np.random.default_rng(1), data.to_numpy(), data.shape[1]
    y, sds = values[lags:], np.diff(values, axis=0).std(axis=0)
    x = np.column_stack([np.ones(len(y)), *(values[lags - j : -j] for j in range(1, lags + 1))])
    precision = np.r_[0.01, np.outer(range(1, lags + 1), sds).ravel() / 0.2][:, None] ** 2 / sds**2
    centre = np.eye(x.shape[1], n, k=-1)
    b, a, h, o = centre.copy(), np.eye(n), np.zeros(y.shape), np.ones(y.shape)
    variance, rate = np.full(n, 0.05), np.full(n, 0.02)

    def sweep():
        weights, u = np.exp(-h) / (o * sds) ** 2, y - x @ b
        for j in range(n):  # the correction: equations j, j + 1, ... all inform the j-th column
            u[:, j] = y[:, j]
            w, z = weights[:, j:] @ a[j:, j] ** 2, (weights[:, j:] * (u @ a[j:].T)) @ a[j:, j]
            scaled, prior = x * np.sqrt(w)[:, None], precision[:, j]
            b[:, j] = normal(
                rng, scaled.T @ scaled + np.diag(prior), x.T @ z + prior * centre[:, j]
            )
            u[:, j] -= x @ b[:, j]
        for j in range(1, n):
            weighted, prior = u[:, :j].T * weights[:, j], np.diag((sds[:j] / sds[j]) ** 2)
            a[j, :j] = -normal(rng, weighted @ u[:, :j] + prior, weighted @ u[:, j])
        for j, e in enumerate((u @ a.T / sds).T):
            odds = np.log(np.where(SIZES == 1, 1 - rate[j], rate[j] / 19) / SIZES)
            o[:, j] = SIZES[choose(rng, odds - (e**2 * np.exp(-h[:, j]))[:, None] / SIZES**2 / 2)]
            rate[j] = rng.beta(2.5 + (o[:, j] > 1).sum(), 117.5 + (o[:, j] == 1).sum())
            h[:, j] = draw_path(rng, e / o[:, j], h[:, j], variance[j])
            squares = np.sum((h[1:, j] - PERSISTENCE * h[:-1, j]) ** 2)
            squares += (1 - PERSISTENCE**2) * h[0, j] ** 2
            variance[j] = (0.075 + squares / 2) / rng.gamma(1.5 + len(y) / 2)
        return np.r_[b.ravel(), h.ravel(), variance]

    return sweep


def simulated(count=20, dates=492):
    """Series whose changes follow a VAR, with moving volatilities and rare outliers."""
    rng, h, changes = np.random.default_rng(0), np.zeros(count), [np.zeros(count)]
    impact, slopes = np.eye(count), 0.4 * np.eye(count) + rng.normal(0.0, 0.08, (count, count))
    impact[1:, 0] = rng.uniform(-0.5, 0.5, count - 1)
    for _ in range(dates - 1):
        h = PERSISTENCE * h + np.sqrt(0.05) * rng.standard_normal(count)
        sizes = np.where(rng.random(count) < 0.005, rng.integers(2, 21, count), 1)
        shocks = impact @ (sizes * np.exp(h / 2) * rng.standard_normal(count))
        changes.append(slopes @ changes[-1] + shocks)
    index = pd.date_range("1970-01-31", periods=dates, freq="ME")
    return pd.DataFrame(np.cumsum(changes, axis=0), index).add_prefix("series ")


def ours(data, lags):
    return tz.MinnesotaVAR(data, lags, "separate", outliers=True)


def least_ess(draws):
    return float(az.ess(az.convert_to_dataset(draws[None]))["x"].min())


def small(draws):
    macro, rates = tz.data.load("us_macro"), tz.data.load("us_rates")
    data = (100 * np.log(macro[["INDPRO", "CPIAUCSL"]])).join(rates["TB3MS"]).loc[:"2021-06"]
    calls = {"once": sweeper(ours(data, 3), 20), "tenfold": sweeper(ours(tenfold(data), 3), 20)}
    seconds = seconds_each(calls, 3)
    began = time.process_time()
    fit = ours(data, 3).fit(draws, chains=1, thin=1, compute_convergence_checks=False, **QUIET)
    ours_time, sweep = time.process_time() - began, plain_sampler(data, 3)
    plain = np.array([sweep() for _ in range(150 + draws)][150:])
    plain_time = time.process_time() - began - ours_time
    names = "coefficients", "log_variance", "volatility_variance"
    kept = np.hstack([fit.posterior[name].to_numpy().reshape(draws, -1) for name in names])
    speeds = least_ess(kept) / ours_time, least_ess(plain) / plain_time
    print(
        f"3 series, 3 lags: least ESS/s {speeds[0]:.1f}, NumPy {speeds[1]:.1f}, ratio "
        f"{speeds[0] / speeds[1]:.1f}; ten times the dates costs "
        f"{seconds['tenfold'] / seconds['once']:.1f} times as much; peak {peak_megabytes():.0f} MB"
    )


def large():
    data = simulated()
    seconds = seconds_each(
        {"ours": sweeper(ours(data, 12), 5), "plain": plain_sampler(data, 12)}, 3
    )
    print(
        f"20 series, 12 lags: a sweep takes {seconds['ours']:.3f} s, NumPy {seconds['plain']:.3f} s"
    )
    began = time.process_time()
    found = ours(data, 12).fit(**QUIET).posterior.attrs
    print(
        f"the default fit: {time.process_time() - began:.0f} s of CPU, peak {peak_megabytes():.0f} MB, "
        f"R-hat {found['max_r_hat']:.3f}, bulk ESS {found['min_ess_bulk']:.0f}, "
        f"tail ESS {found['min_ess_tail']:.0f}"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", tz.DataWarning)
    small(4000)
    if sys.argv[1:] != ["small"]:
        large()
