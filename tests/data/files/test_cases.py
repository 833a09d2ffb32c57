import json
import warnings
from pathlib import Path

import pandas as pd
import pytest

import termzoo as tz

FOLDER = Path(__file__).parent / "cases"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
CASES = {f"{name}-{i}": (name, one) for name in EXPECTED for i, one in enumerate(EXPECTED[name])}
pytestmark = pytest.mark.filterwarnings("ignore::termzoo.DataWarning")


def outcome(name, check):
    try:
        frame = tz.data.read(FOLDER / name, **check.get("options", {}))
        frame = frame if "columns" in check else tz.data.yield_curve(frame)
        if check.get("stage") == "model":
            with warnings.catch_warnings(action="error", category=tz.ModelWarning):
                tz.ForwardRateVAR(frame)
    except (tz.InputError, tz.ModelWarning) as error:
        return str(error)
    return frame


@pytest.mark.parametrize(("name", "check"), CASES.values(), ids=CASES)
def test_a_providers_layout(name, check):
    found = outcome(name, check)
    if "refuse" in check or (isinstance(found, str) and "or_refuse" in check):
        assert isinstance(found, str)
        words = (check.get("refuse") or check["or_refuse"])["must_name"]
        assert [word for word in words if word not in found] == []
        return
    assert not isinstance(found, str), found
    assert list(found) == check.get("maturities", check.get("columns"))
    assert list(found.index[[0, -1]]) == [pd.Timestamp(check[end]) for end in ("first", "last")]
    assert (len(found), found.isna().sum().sum()) == (check["rows"], check["missing"])
    factor = 100 if check.get("file_unit") == "decimal" else 1
    for cell in check["values"]:
        value = found.loc[cell["date"], cell.get("maturity", cell.get("column"))]
        assert factor * value == pytest.approx(cell["percent"])
