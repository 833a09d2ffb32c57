"""How the term-premium models do: premia_record.py [coverage] [real-time] [forecasts]"""

import os
import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pymc as pm
from measure import research_data

import termzoo as tz
from termzoo.models.analysis import rolled_over
from termzoo.models.core import refit
from termzoo.ops.state_space._smoother import simulate_system

MONTHS, QUIET = [3, 6, 12, 24, 36, 60, 84, 120], {"progressbar": False, "random_seed": 1}
affine = partial(tz.AffineModel, dynamics="estimated")


class Simulated(tz.AffineModel):
    """Keeps the priors and portfolios of the real sample, and observes a simulated one."""

    def observe(self, y, values):
        """The usual starts come from the data, so the true values stand in for them."""
        for name in ("factor_drift", "factor_transition", "factor_chol", "measurement_sd"):
            self.pymc[f"{name}_start"].set_value(values[name].to_numpy())
        self._sampled.panel = self._frame = pd.DataFrame(y, self._frame.index, self._frame.columns)
        self.pymc.rvs_to_values[self.pymc["yields"]].set_value(y)


def coverage(samples=200):
    """Draw parameters from the prior, then factors and yields, and see if the band holds the truth."""
    yields, rng = tz.data.load("us_yields").loc["1990":"2009"], np.random.default_rng(1)
    truth = Simulated(yields, dynamics="estimated")
    prior = pm.sample_prior_predictive(samples, truth.pymc, truth.prior_names, random_seed=1).prior
    inside, periods, poor = [], yields.columns.to_numpy(), 0
    for i, system in enumerate(truth._systems(prior.to_dataset())):
        x, y = simulate_system(rng, *system, len(yields))
        motion = np.vstack([system.state_intercept, system.transition[0].T])
        short = np.r_[system.intercept[0, 0], system.loadings[0, 0]]
        (loadings,) = rolled_over(motion[None], short[None], periods)
        model = Simulated(yields, dynamics="estimated")
        model.observe(y, prior.to_dataset().isel(chain=0, draw=i))
        draws = model.term_premium(refit(model, 300, 200, 1, rng))["term_premium"]
        poor += (
            tz.models.convergence.worst_diagnostics(draws[..., -1, -1].to_dataset()).iloc[0, 0]
            > 1.05
        )
        low, high = np.quantile(draws, [0.05, 0.95], axis=(0, 1))
        premium = y - loadings[0] - x @ loadings[1:]
        inside.append(((low < premium) & (premium < high)).mean(axis=0))
    shares = pd.DataFrame(inside, columns=periods)
    print(
        shares.agg(["mean", "sem"]).round(3), f"\n{poor} of {samples} fits have an R-hat above 1.05"
    )


def us_data():
    yields = tz.data.yield_curve(research_data("liu_wu_monthly_to_2023.csv")).loc["1985":, MONTHS]
    return yields, tz.data.spf_surveys(research_data("spf_rates.csv"))


def real_time():
    yields, surveys = us_data()
    models = {"acm": tz.acm, "affine": affine, "affine, surveys": partial(affine, surveys=surveys)}
    models["shadow rate, surveys"] = partial(tz.ShadowRateModel, surveys=surveys)
    for name, model in models.items():
        with warnings.catch_warnings(action="ignore", category=tz.ModelWarning):
            every = 12 if "shadow" in name else 6
            found = tz.real_time_premia(model, yields, start="1999-12", every=every, **QUIET)
        one = found.sel(maturity=120)
        held = (one["real_time_lower"] < one["final"]) & (one["final"] < one["real_time_upper"])
        print(
            f"{name}: correlation {one['correlation']:.2f}, gap {100 * one['rms_gap']:.0f} bp, final "
            f"inside the band {held.mean():.0%}, dates {one['real_time'].count():.0f}, R-hat above 1.05 "
            f"at {(one['r_hat'] > 1.05).sum():.0f}",
            flush=True,
        )


def forecasts():
    yields, surveys = us_data()
    macro = (100 * np.log(tz.data.load("us_macro")[["INDPRO", "CPIAUCSL"]])).diff(12).shift()
    models = {"walk": tz.RandomWalk, "forward-rate": tz.ForwardRateVAR, "affine": affine}
    models |= {"surveys": partial(affine, surveys=surveys), "macro": partial(affine, macro=macro)}
    result = tz.backtest(models, yields, start="2007-12", horizon=[1, 3, 12], cache=None, **QUIET)
    for name in ("affine", "surveys", "macro"):
        result = result.pool(["forward-rate", name], f"pool with {name}")
    scores = {name: result.score(name, "walk") for name in ("rmsfe", "log_score")}
    scores["coverage"] = result.score("coverage")
    print(
        pd.concat({k: v.mean(axis=1).unstack() for k, v in scores.items()}, axis=1)
        .round(3)
        .to_string()
    )


if __name__ == "__main__":
    parts = {"coverage": coverage, "real-time": real_time, "forecasts": forecasts}
    for name in sys.argv[1:] or parts:
        if name == "coverage" or os.environ.get("TERMZOO_DATA"):
            parts[name]()
        else:
            print(f"Skipped {name}: its data are not bundled. Point TERMZOO_DATA at them.")
