"""The two promises: a release's programs keep working, and its files open whole.

Each folder of ``tests/releases`` was written by that commit, and must never be written again.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import termzoo as tz
from support import interface

RELEASES = Path(__file__).parents[1] / "releases"
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
every_release = pytest.mark.parametrize(
    "release", sorted(RELEASES.iterdir()), ids=lambda path: path.name
)


def record(release, name):
    return json.loads((release / f"{name}.json").read_text())


def broken_calls(old, new):
    """Say how a call that was valid for the ``old`` parameters could fail, or change its meaning."""
    problems, now = [], {name: (kind, default) for name, kind, default in new}
    kinds, places = {kind for _, kind, _ in new}, [p[0] for p in new if p[1] in POSITIONAL]
    for place, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR_"):
            problems += [] if kind in kinds else [f"no longer takes {name}"]
        elif name not in now:
            problems.append(f"lost {name}")
        elif kind in POSITIONAL and places[place : place + 1] != [name]:
            problems.append(f"moved {name}")
        elif kind != "POSITIONAL_ONLY" and now[name][0] == "POSITIONAL_ONLY":
            problems.append(f"{name} is no keyword")
        elif default is not None and now[name][1] != default:
            problems.append(f"changed the default of {name}")
    known = {name for name, _, _ in old}
    return problems + [
        f"needs {name}"
        for name, kind, default in new
        if name not in known and default is None and not kind.startswith("VAR_")
    ]


@pytest.mark.parametrize(
    ("new", "said"),
    [
        (lambda a, b=1, *, c=2, d=3: 0, []),
        (lambda a, b=1: 0, ["lost c"]),
        (lambda a, d=3, b=1, c=2: 0, ["moved b"]),
        (lambda a, b=2, *, c=2: 0, ["changed the default of b"]),
        (lambda a, b=1, *, c=2, d: 0, ["needs d"]),
    ],
)
def test_a_break_is_noticed(new, said):
    old = interface.parameters(lambda a, b=1, *, c=2: 0)
    assert broken_calls(old, interface.parameters(new)) == said


@every_release
def test_every_name_takes_its_parameters(release):
    today, problems = interface.names(), {}
    for name, old in record(release, "names").items():
        if name not in today or (old is not None and today[name] is None):
            problems[name] = "is gone"
        elif old is not None and (broken := broken_calls(old, today[name])):
            problems[name] = broken
    assert not problems


@every_release
def test_every_command_takes_its_flags(release):
    today = interface.commands()
    for label, old in record(release, "flags").items():
        command, flag = label.split()
        new = today[command][flag]
        assert (new["default"], new["position"]) == (old["default"], old["position"]), label
        assert not new["choices"] or set(old["choices"]) <= set(new["choices"]), label


def assert_holds(dataset, totals):
    for name, total in totals.items():
        assert float(dataset[name].sum()) == pytest.approx(total, rel=1e-12), name


@pytest.mark.parametrize(
    "path", sorted(RELEASES.glob("*/*.nc")), ids=lambda path: f"{path.parent.name}-{path.stem}"
)
def test_saved_files_open_whole(path):
    expected = record(path.parent, "contents")[path.stem]
    if path.stem == "Backtest":
        result = tz.Backtest.load(path)
        assert_holds(result.forecasts, expected)
        assert np.isfinite(result.score("rmsfe", "walk")).all(axis=None)
        return
    model, idata = tz.load(path)
    assert type(model).__name__ == path.stem
    assert set(expected.pop("prior_names")) <= set(model.prior_names)
    for group, totals in expected.items():
        assert_holds(idata[group], totals)
    assert {rv.name for rv in model.pymc.free_RVs} <= set(idata.posterior)
    assert np.isfinite(model.forecast(idata, 1)["predicted"]).all()
