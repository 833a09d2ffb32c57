"""Geweke's (2004) joint-distribution test of step methods.

Alternating "data given parameters" with the steps must leave the parameters distributed as their
prior. The model's observations have to be shared variables, which the test overwrites.
"""

import arviz as az
import numpy as np
import pymc as pm
from scipy import stats

from termzoo.ops.compiler import PointFunction

PASS, FAIL = 4.0, 6.0  # for the largest of some dozens of z scores


class Geweke:
    def __init__(self, model, prior_draws=10_000):
        self.model = model
        self.data = [model.rvs_to_values[rv] for rv in model.observed_RVs]
        self._simulate = pm.compile(
            model.free_RVs, model.observed_RVs, return_updates=True, on_unused_input="ignore"
        )
        self._natural = PointFunction(model.replace_rvs_by_values(model.free_RVs))
        self._joint = pm.compile([], model.free_RVs + model.observed_RVs, random_seed=1)
        self.reference = np.array([self._statistics(self._joint()) for _ in range(prior_draws)])

    @staticmethod
    def _statistics(values):
        """Every parameter, and the size of the data that go with them."""
        *parameters, data = values
        return np.concatenate([*map(np.ravel, parameters), [np.abs(np.diff(data, axis=0)).mean()]])

    def largest_z(self, steps, sweeps=8000, tune=300, seed=2):
        simulate, updates = self._simulate
        pm.pytensorf.reseed_rngs(list(updates), seed)
        step = pm.step_methods.CompoundStep(steps)
        step.setup_chain(np.random.default_rng(seed), tune, sweeps)
        point, chain = self.model.initial_point(random_seed=seed), []
        for _ in range(tune + sweeps):
            data = simulate(*self._natural(point))
            for shared, values in zip(self.data, data, strict=True):
                shared.set_value(values)
            point, _ = step.step(point)
            chain.append(self._statistics([*self._natural(point), *data]))
        return _largest_z(np.array(chain[tune:]), self.reference)


def _largest_z(chain, reference):
    """Compare location, spread and dependence on the data, on the scale of pooled ranks."""
    ranks = stats.rankdata(np.vstack([chain, reference]), axis=0)
    ranks = ranks / len(ranks) - 0.5
    features = np.hstack([ranks, ranks**2, ranks * ranks[:, -1:]])
    features = features[:, features.std(0) > 1e-12]
    ours, theirs = features[: len(chain)], features[len(chain) :]
    effective = az.ess(az.convert_to_dataset(ours[None]), method="mean").x.to_numpy()
    variance = theirs.var(0)
    return np.max(
        np.abs(ours.mean(0) - theirs.mean(0))
        / np.sqrt(variance / effective + variance / len(theirs))
    )
