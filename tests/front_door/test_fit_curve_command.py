import numpy as np
import pytest

import termzoo as tz
from termzoo._cli import main


def test_the_written_curves_and_parameters_read_back(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    options = ["--start", "2000", "--end", "2001", "--at", "18,5Y"]
    assert main(["fit-curve", *options, "--output", "first"]) == 0
    assert "24 with Svensson's form" in capsys.readouterr().out
    expected = tz.data.fit_curve(tz.data.load("us_yields").loc["2000":"2001"]).yields([18, 60])
    assert main(["fit-curve", "first/parameters.csv", *options, "--output", "second"]) == 0
    for folder in ("first", "second"):
        written = tz.data.yield_curve(tz.data.read(f"{folder}/yields.csv"))
        assert written.columns.tolist() == [18, 60]
        np.testing.assert_allclose(written, expected, atol=1e-5)
        assert (tmp_path / folder / "curve.png").stat().st_size > 10_000
    with pytest.raises(tz.InputError, match="forward"):
        tz.data.yield_curve(tz.data.read("first/forwards.csv"))
    assert main(["fit-curve", "--output", "first"]) == 1
    assert "--overwrite" in capsys.readouterr().err
