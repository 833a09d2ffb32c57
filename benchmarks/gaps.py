"""What gaps cost each VAR, and how much of a forecast they lose.

Cost: the processor time of a default fit with 5% of its cells hidden at random, over that of the
complete fit. Loss: at each of eight year ends, two yields of the last row and two years of one
maturity are hidden, all chosen at random. The root mean squared move of next month's forecast is
divided by the move that comes from carrying the last known values forward instead.
"""

import sys
import time
import warnings

import numpy as np
from measure import paper_yields, peak_megabytes, tenfold

import termzoo as tz

warnings.simplefilter("ignore", tz.ModelWarning)
yields, rng = paper_yields(), np.random.default_rng(1)
OPTIONS = {"cores": 1, "progressbar": False, "random_seed": 1}
SHORT = OPTIONS | {"chains": 1, "compute_convergence_checks": False}


def thinned(frame):
    return frame.mask(np.random.default_rng(2).random(frame.shape) < 0.05)


def seconds(model, data, **options):
    start = time.process_time()
    model(data).fit(**options)
    return time.process_time() - start


def cost(model):
    for data in (yields, thinned(yields)):
        model(data).fit(20, tune=20, **SHORT)
    whole, gappy = (seconds(model, data, **OPTIONS) for data in (yields, thinned(yields)))
    short, long = (
        seconds(model, thinned(data), draws=200, tune=200, **SHORT)
        for data in (yields, tenfold(yields))
    )
    ratios = f"{gappy / whole:.2f}; ten times as long {long / short:.1f}"
    return f"{whole:.1f} s, with gaps {gappy:.1f} s: {ratios}"


def next_month(model, data):
    fitted = model(data)
    forecast = fitted.forecast(fitted.fit(1000, **SHORT), 1)
    return forecast["conditional_mean"].mean(("chain", "draw")).to_numpy()[0]


def hidden(frame):
    frame, start = frame.copy(), rng.integers(12, len(frame) - 36)
    frame.iloc[-1, rng.choice(frame.shape[1], 2, replace=False)] = np.nan
    frame.iloc[start : start + 24, rng.integers(frame.shape[1])] = np.nan
    return frame


CASES = [(whole, hidden(whole)) for whole in (yields.loc[: str(y)] for y in range(2000, 2008))]


def loss(model):
    moves = []
    for whole, gappy in CASES:
        best = next_month(model, whole)
        moves.append([next_month(model, data) - best for data in (gappy, gappy.ffill())])
    ours, carried = 100 * np.sqrt(np.mean(np.square(moves), axis=(0, 2)))
    return f"{ours:.2f} bp, carried forward {carried:.2f} bp: {ours / carried:.2f}"


for name in sys.argv[1:] or ("MinnesotaVAR", "NoArbitrageVAR", "RandomWalk", "ForwardRateVAR"):
    print(f"{name}\n  cost {cost(getattr(tz, name))}\n  loss {loss(getattr(tz, name))}", flush=True)
print(f"peak memory {peak_megabytes():.0f} MB")
