"""Svensson fits beside the package nelson-siegel-svensson, and their accuracy on the ECB's curves."""

import contextlib
import sys
import time
import warnings

import numpy as np
from measure import peak_megabytes, research_data, tenfold
from nelson_siegel_svensson.calibrate import calibrate_nss_ols

import termzoo as tz

MONTHS = np.array([3, 6, 12, 24, 36, 60, 84, 120])


def cpu(call, rounds=1):
    times = []
    for _ in range(rounds):
        start, result = time.process_time(), call()
        times.append(time.process_time() - start)
    return result, min(times)


def theirs(row):
    with contextlib.suppress(np.linalg.LinAlgError):
        return abs(calibrate_nss_ols(MONTHS / 12, row)[0](MONTHS / 12) - row).max()
    return np.nan


def report(name, misses, seconds):
    print(
        f"{name}: {seconds:.2f} s; of {len(misses)} dates {np.isnan(misses).sum()} fail, "
        f"{(misses > 0.005).sum()} miss by over 0.5 bp; the worst miss is {100 * np.nanmax(misses):.3f} bp"
    )


warnings.simplefilter("ignore")
if (published := research_data("gsw_parameters_1961_month_end.csv")) is None:
    sys.exit(print("Skipped: these curves are not bundled. Point TERMZOO_DATA at them."))
yields = tz.data.curve_from_parameters(published.loc["1980":]).yields(MONTHS)
curve, ours = cpu(lambda: tz.data.fit_curve(yields), 3)
misses, other = cpu(lambda: np.array([theirs(row) for row in yields.to_numpy()]))
report("termzoo", curve.errors.abs().max(axis=1), ours)
report("nelson-siegel-svensson", misses, other)
longer = cpu(lambda: tz.data.fit_curve(tenfold(yields)))[1]
print(
    f"{other / ours:.1f} times as fast; ten times the dates cost {longer / ours:.1f} times as much"
)

euro = tz.data.yield_curve(research_data("euro_area_aaa_daily.csv"))
curve, seconds = cpu(lambda: tz.data.fit_curve(euro))
report("ECB, daily", curve.errors.abs().max(axis=1), seconds)
for months in euro:
    gaps = (
        tz.data.fit_curve(euro.drop(columns=months)).yields(months)[months] - euro[months]
    ).abs()
    print(f"  {months} months left out: within 2 bp on {(gaps < 0.02).mean():.2%} of the dates")
print(f"peak memory {peak_megabytes():.0f} MB")
