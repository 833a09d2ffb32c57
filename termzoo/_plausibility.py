"""A scenario and its plausibility, in words."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from termzoo import _words as words
from termzoo.data.core import InputError
from termzoo.models import ForwardRateVAR, Model
from termzoo.models.analysis import Scenario, position, read_scenario

_USUAL, _RARE = 0.1, 0.01  # chances that divide the verdicts


class Row(NamedTuple):
    """One condition, beside what the baseline makes of its quantity."""

    what: str
    when: str
    wanted: str
    is_average: bool
    mean: float
    lower: float
    upper: float
    chance: float
    event: str  # what that is the chance of


def is_empty(conditions: object) -> bool:
    return conditions is None or (isinstance(conditions, Mapping | list | tuple) and not conditions)


def checked(
    model: Model, conditions: object, horizon: int | None, shocks: list[int] | None
) -> Scenario | None:
    """Read a scenario, and refuse before any sampling one that plainly cannot be met."""
    if is_empty(conditions):
        if shocks is not None:
            raise InputError("Shocks adjust only to meet a scenario. Give one too (--given).")
        return None
    frame = model.data["yields"]
    scenario = read_scenario(frame, conditions, horizon)
    if isinstance(model, ForwardRateVAR):
        model._wanted(conditions, horizon)  # checks the lower bound
    if shocks is not None:
        count = len({position(frame, name) for name in shocks})
        steps = np.arange(1, scenario.horizon + 1)
        due = ((scenario.weights.any(axis=2) * steps).max(axis=1)[:, None] <= steps).sum(axis=0)
        if (short := due > count * steps).any():
            raise InputError(
                f"There are {due[short][0]} conditions by period {steps[short][0]}, but only "
                f"{count * steps[short][0]} of the named shocks by then. Name more (--shocks), or "
                "drop a condition."
            )
    return scenario


def _wanted(scenario: Scenario, i: int, unit: str) -> str:
    value, lower, upper = scenario.value[i], scenario.lower[i], scenario.upper[i]
    if np.isfinite(value):
        doubt = f" (standard deviation {scenario.sd[i]:g})" * bool(scenario.sd[i])
        return f"{words.rate(value)}{unit}{doubt}"
    if np.isinf(lower):
        return f"below {words.rate(upper)}{unit}"
    if np.isinf(upper):
        return f"above {words.rate(lower)}{unit}"
    return f"between {words.rate(lower)}{unit * (unit == '%')} and {words.rate(upper)}{unit}"


def rows(scenario: Scenario, result: xr.Dataset) -> Iterator[Row]:
    frame, table = scenario.frame, result["plausibility"].to_pandas()
    dates = frame.index[len(frame) - scenario.past_rows :].append(result.indexes["date"])
    weights, step = np.hstack([scenario.past_weights, scenario.weights]), words.step(frame.index)
    for i, (own, (_, stats)) in enumerate(zip(weights, table.iterrows(), strict=True)):
        signs, span = own.sum(axis=0), dates[own.any(axis=1)]
        what, unit = words.yields([frame.columns[signs.argmax()]]), "%"
        if signs.min() < 0:
            what, unit = f"{what} less {words.yields([frame.columns[signs.argmin()]])}", " points"
        if scenario.ranged[i]:
            chance, event = stats["range_probability"], "that"
        else:
            side = "high" if scenario.value[i] > stats["baseline_mean"] else "low"
            chance, event = stats["tail_probability"], f"a value at least that {side}"
        baseline = stats[["baseline_mean", "baseline_5%", "baseline_95%"]].tolist()
        when, wanted = words.during(span, step), _wanted(scenario, i, unit)
        yield Row(what, when, wanted, len(span) > 1, *baseline, chance, event)  # type: ignore[call-arg]


def _statements(found: list[Row]) -> Iterator[str]:
    """Tell of each average, and of the end of each path."""
    groups: dict[tuple[str, str], list[Row]] = {}
    for row in found:
        groups.setdefault((row.what, row.when * row.is_average), []).append(row)
    for i, (*earlier, row) in enumerate(groups.values()):
        verb = "averages" if row.is_average else "is"
        if earlier:
            verb = "follows a given path" + (", and is" if row.wanted[0].isalpha() else " to")
        yield f"{'Also in' if i else 'In'} the scenario, {row.what} {verb} {row.wanted} {row.when}."
        yield f"The baseline gives a chance of {words.chance(row.chance)} to {row.event}."


def _verdict(result: xr.Dataset) -> str:
    """Judge by the least likely of the whole and its parts, as a smooth path needs small shocks."""
    tails = result["plausibility"].sel(statistic="tail_probability").to_numpy()
    least = min(result.attrs["shock_probability"], 2 * tails.min())
    if least >= _USUAL:
        return "The scenario is plausible."
    if least >= _RARE:
        return "The scenario is unusual, but not out of reach."
    return "The model has seen little like this scenario, so its response is a rough guide."


def sentences(scenario: Scenario, result: xr.Dataset, shocks: list[int] | None) -> list[str]:
    """Say what the conditions are, which shocks meet them, and how likely all that was."""
    if not (found := list(rows(scenario, result))):
        return []
    said = list(_statements(found))
    if scenario.ranged.sum() > 1:
        chance = words.chance(result.attrs["range_probability"])
        given = ", given the other conditions," * (not scenario.ranged.all())
        said.append(f"The chance of meeting all the ranges{given} is {chance}.")
    if shocks is not None:
        named = sorted({scenario.frame.columns[position(scenario.frame, x)] for x in shocks})
        said.append(f"Only the shocks to {words.yields(named)} adjust.")
    if len(found) > 1 or shocks is not None:
        said.append(
            f"In all, it takes shocks of {result.attrs['shock_size']:.1f} standard deviations, and "
            f"the chance of ones so large is {words.chance(result.attrs['shock_probability'])}."
        )
    return [*said, _verdict(result)]
