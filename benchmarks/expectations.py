"""The bootstrap for the bias beside statsmodels (one lag, 323 months), and the expectations prior."""

import numpy as np
from measure import peak_megabytes, seconds_each, tenfold, timed
from statsmodels.tsa.api import VAR

import termzoo as tz
from termzoo.ops.var import bootstrap_bias

yields = tz.data.load("mcculloch_kwon").loc["1952":"1978"]
rng, count = np.random.default_rng(1), 9600


def prepared(frame):
    series = np.column_stack([frame[1].diff(), frame[12] - frame[1]])[1:]
    series -= series.mean(axis=0)
    return series, VAR(series).fit(1, trend="n")


def ours(frame):
    series, fit = prepared(frame)
    slopes, shocks = np.ascontiguousarray(fit.params), np.ascontiguousarray(fit.resid)
    return lambda n=count: bootstrap_bias(rng, series, slopes, shocks, n, True)


series, fit = prepared(yields)
calls = {
    "termzoo": ours(yields),
    "termzoo, 10 x dates": ours(tenfold(yields)),
    "statsmodels": lambda: VAR(fit.simulate_var(len(series), rng=rng)).fit(1, trend="n"),
}
times = {n: t / (1 if n == "statsmodels" else count) for n, t in seconds_each(calls).items()}
for name, seconds in times.items():
    print(f"{name:22}{1e6 * seconds:9.2f} µs a replication{seconds / times['termzoo']:8.0f} x")
before = peak_megabytes()
calls["termzoo"](1000 * count)
print(f"peak memory {before:.0f} MB, after 1,000 times the replications {peak_megabytes():.0f} MB")

tz.eh_test(yields[1], yields[12], (1, 12), replications=1, progressbar=False)
for pair, lags in (((1, 12), "sic"), ((1, 120), "sic"), ((1, 12), "aic")):
    result, seconds = timed(
        lambda p=pair, k=lags: tz.eh_test(yields[p[0]], yields[p[1]], p, k, progressbar=False)
    )
    print(f"399 x 10,000 replications, {pair}, {lags} = {result.lags}: {seconds:.1f} s")

rates = tz.data.load("us_rates").loc["1983":"2006"]
for name, data in (("prior, 288 months", rates), ("prior, 10 x dates", tenfold(rates))):
    model = tz.EHPriorVAR(data["TB3MS"], data["GS10"], covariance="estimated")
    attrs = model.fit(cores=1, random_seed=1, progressbar=False).posterior.attrs
    print(f"{name}: sampling {attrs['sampling_time']:.2f} s, least ESS {attrs['min_ess_bulk']:.0f}")
