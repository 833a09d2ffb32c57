"""The forward-rate VAR's default fit and backtest origin, beside the no-arbitrage VAR's."""

import numpy as np
from measure import paper_yields, peak_megabytes, tenfold, timed

import termzoo as tz

yields = paper_yields()
QUIET = {"cores": 1, "progressbar": False, "random_seed": 1}


def fit(kind, data=yields):
    kind(data).fit(2, tune=2, chains=1, compute_convergence_checks=False, **QUIET)
    idata, seconds = timed(lambda: kind(data).fit(**QUIET))
    r_hat, ess = (idata.posterior.attrs[name] for name in ("max_r_hat", "min_ess_bulk"))
    print(f"{kind.__name__}: fit {seconds:.1f} s, R-hat {r_hat:.3f}, least ESS {ess:.0f}")
    return seconds


def origin(kind):
    def run(start):
        return tz.backtest({"var": kind}, yields, start=start, cache=None, **QUIET)

    run("2007-11")
    seconds = timed(lambda: run("2006-12"))[1] / 12
    print(f"{kind.__name__}: an origin {seconds:.2f} s")
    return seconds


ours = fit(tz.ForwardRateVAR), origin(tz.ForwardRateVAR)
print(f"peak memory {peak_megabytes():.0f} MB")
theirs = fit(tz.NoArbitrageVAR), origin(tz.NoArbitrageVAR)
print(f"ours over theirs: fit {ours[0] / theirs[0]:.2f}, origin {ours[1] / theirs[1]:.2f}")
long = tenfold(yields)
long += np.random.default_rng(1).normal(0, 0.01, long.shape)
print(f"ten times the dates costs {fit(tz.ForwardRateVAR, long) / ours[0]:.1f} times as much")
