"""Surveys and parameter values for the models whose dynamics are sampled."""

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from support.curves import short_sample
from termzoo.ops.compiler import evaluate


def surveys(yields=None):
    """Each May, forecasts of the bill rate over the next year and of the five-year yield over five."""
    yields, rows = short_sample() if yields is None else yields, []
    for year in yields.index.year.unique():
        now, day = yields.loc[f"{year}-05"].iloc[0], f"{year}-05-15"
        rows.append((day, f"{year + 1}", f"{year + 1}", 3, now.iloc[0] + 0.3))
        rows.append((day, f"{year}-06", f"{year + 5}-05", 60, now.iloc[-1] - 0.2))
    return pd.DataFrame(rows, columns=["published", "start", "end", "maturity", "value"])


def starting_values(model):
    graph = model.pymc
    point = graph.initial_point(random_seed=0)
    natural = graph.compile_fn(
        graph.replace_rvs_by_values(graph.free_RVs), inputs=graph.value_vars, mode="FAST_COMPILE"
    )
    return {rv.name: np.array(x) for rv, x in zip(graph.free_RVs, natural(point), strict=True)}


def system_at(model, values):
    system = model._system({name: pt.as_tensor(np.asarray(x, float)) for name, x in values.items()})
    return type(system)(*(np.array(x, float, order="C") for x in evaluate(list(system))))
