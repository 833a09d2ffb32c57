"""A model small enough to fit in a moment."""

import numpy as np
import pandas as pd
import pymc as pm

import termzoo as tz

DATES = pd.date_range("2000-01-31", periods=40, freq="ME")
SERIES = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 2)), DATES, ["a", "b"])
QUICK = {"chains": 2, "cores": 1, "random_seed": 1, "progressbar": False}


class Level(tz.models.Model):
    default_draws, default_tune = 800, 200

    def build_graph(self):
        frame = self.data["data"]
        self.pymc.add_coords({"date": frame.index, "series": frame.columns})
        mean = self.priors.add("mean", pm.Normal.dist(0, 10), dims="series")
        sd = self.priors.add("sd", pm.LogNormal.dist(0, 1))
        path = pm.Deterministic("path", mean * np.ones((len(frame), 1)), dims=("date", "series"))
        pm.Normal("observed", path, sd, observed=frame.to_numpy(), dims=("date", "series"))

    def simulate_forecast(self, posterior, horizon, rng):
        mean = tz.models.stacked(posterior, "mean")[:, None].repeat(horizon, axis=1)
        sd = np.broadcast_to(tz.models.stacked(posterior, "sd")[:, None, None], mean.shape)
        return tz.models.labelled(
            posterior,
            ("date", "series"),
            predicted=rng.normal(mean, sd),
            conditional_mean=mean,
            conditional_sd=sd,
        )


class Cliff(Level):
    """With a cliff in its density, over which trajectories diverge."""

    def build_graph(self):
        super().build_graph()
        pm.Potential("cliff", pm.math.where(pm.Normal("walker") > 2.2, -1e6, 0.0))
