"""What gaps cost the forward-rate VAR: default fits with cells hidden, beside the complete fit."""

import time

import numpy as np
from measure import paper_yields

import termzoo as tz

QUIET = {"cores": 1, "progressbar": False, "random_seed": 1}


def fit(label, yields):
    """Give the processor time of a default fit, from the data to the checked draws."""
    tz.ForwardRateVAR(yields).fit(2, tune=2, chains=1, compute_convergence_checks=False, **QUIET)
    start = time.process_time()
    idata = tz.ForwardRateVAR(yields).fit(**QUIET)
    seconds = time.process_time() - start
    r_hat, ess = (idata.posterior.attrs[name] for name in ("max_r_hat", "min_ess_bulk"))
    print(f"{label}: fit {seconds:.1f} s, R-hat {r_hat:.3f}, least ESS {ess:.0f}", flush=True)
    return seconds


def cost_of_gaps(yields, share=0.05):
    """Give the time of a fit with a share of the cells hidden at random, over the complete fit's."""
    hidden = np.random.default_rng(1).random(yields.shape) < share
    return fit(f"{hidden.sum()} cells hidden", yields.mask(hidden)) / fit("complete", yields)


if __name__ == "__main__":
    yields = paper_yields()
    print(f"5% of the cells hidden costs {cost_of_gaps(yields):.2f} times as much")
    late = yields.copy()
    late.loc[:"1999", 120] = np.nan
    fit("the ten-year yield from 2000 only", late)
