"""The cost of a backtest's origin beside a stand-alone fit, its scaling, and its Monte Carlo error."""

import numpy as np
from measure import paper_yields, peak_megabytes, tenfold, timed

import termzoo as tz

yields = paper_yields()


def run(data=yields, **options):
    defaults = {"start": "2006-04", "cores": 1, "cache": None, "progressbar": False}
    return timed(lambda: tz.backtest({"var": tz.NoArbitrageVAR}, data, **defaults | options))


run(start="2007-11")
before = peak_megabytes()
first, one = run()
count = first.forecasts.sizes["origin"]
print(f"peak memory after 1 origin {before:.0f} MB, after {count} more {peak_megabytes():.0f} MB")
second, two = run(cores=2, random_seed=1)
print(f"{count} origins: one worker {one:.1f} s, two {two:.1f} s, ratio {one / two:.2f}")

# Independent errors average out, so scale these origins' error to the paper's 156.
for score in ("rmsfe", "log_score"):
    a, b = first.score(score), second.score(score)
    error = (a / b - 1 if score == "rmsfe" else a - b) / np.sqrt(2) * np.sqrt(count / 156)
    print(f"Monte Carlo sd of a table's {score} cell: {np.sqrt((error**2).mean(axis=None)):.4f}")

long = tenfold(yields)
long += np.random.default_rng(1).normal(0, 0.01, long.shape)
print(
    f"an origin at 10 x dates costs {run(long, start=long.index[-2])[1] / (one / count):.1f} times as much"
)
model = tz.NoArbitrageVAR(yields)
_, alone = timed(lambda: model.fit(cores=2, random_seed=1, progressbar=False))
print(
    f"an origin on one core {one / count:.2f} s, a default fit on two {alone:.1f} s, ratio "
    f"{one / count / alone:.2f}"
)
