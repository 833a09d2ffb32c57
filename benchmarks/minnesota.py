"""MinnesotaVAR beside Impulso and bvar, on the model that all three have.

That is the conjugate Minnesota VAR with constant volatility and both dummy priors: seven yields, three
lags, 4,000 draws, one core. Times run from the data to the draws, on a second call. bvar cannot
sample the tightness, so it appears only with that fixed.
"""

import warnings

import arviz as az
import bvar
import impulso
import numpy as np
from impulso.conjugate import ConjugateVAR
from impulso.priors import NIWPrior
from measure import paper_yields, peak_megabytes, tenfold, timed

import termzoo as tz

warnings.simplefilter("ignore")
DRAWS, yields = 4000, paper_yields().rename(columns=str)
yields = yields.set_axis(yields.index.to_period("M").to_timestamp())


def ours(estimated, data=yields):
    model = tz.MinnesotaVAR(data, 3, "constant", tightness=None if estimated else 1.0)
    options = {"chains": 1, "cores": 1, "progressbar": False, "compute_convergence_checks": False}
    posterior = model.fit(DRAWS, random_seed=1, **options).posterior
    return [values.data[0] for values in posterior.values()]


def with_impulso(estimated):
    prior = NIWPrior(select=estimated, sum_of_coefficients=1.0, single_unit_root=1.0)
    model = ConjugateVAR(lags=3, prior=prior, draws=DRAWS, seed=1)
    posterior = model.fit(impulso.VARData.from_df(yields, endog=list(yields))).idata.posterior
    return [values.data[0] for values in posterior.values()]


def with_bvar(_):
    model = bvar.BVAR(3, bvar.NaturalConjugate(), False, "none", random_state=1)
    model.sample(yields.to_period("M"), N_draws=DRAWS, N_burn=0, progressbar=False)
    return [model.beta, model.sigma]


for estimated, rivals in ((False, (with_impulso, with_bvar)), (True, (with_impulso,))):
    print("tightness", "estimated" if estimated else "fixed")
    speeds = []
    for fit in (ours, *rivals):
        fit(estimated)
        runs = [timed(lambda f=fit, e=estimated: f(e)) for _ in range(3)]
        draws = np.hstack([values.reshape(DRAWS, -1) for values in runs[0][0]])
        least = float(az.ess(az.convert_to_dataset(draws[None, :, draws.std(0) > 0]))["x"].min())
        seconds = min(time for _, time in runs)
        speeds.append(least / seconds)
        print(
            f"  {fit.__name__:14}{seconds:6.2f} s  least ESS {least:5.0f}  ESS/s {speeds[-1]:6.0f}  "
            f"ours over theirs {speeds[0] / speeds[-1]:.1f}"
        )
times = [timed(lambda d=data: ours(True, d))[1] for data in (yields, tenfold(yields))]
print(
    f"ten times the dates costs {times[1] / times[0]:.1f} times as much; peak {peak_megabytes():.0f} MB"
)
