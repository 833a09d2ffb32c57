import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import termzoo as tz
from support.curves import short_sample
from termzoo._cli import main


def test_help_does_not_import_the_numerical_stack():
    command = [sys.executable, "-X", "importtime", "-m", "termzoo", "forecast", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--horizon" in result.stdout
    assert not any(name in result.stderr for name in (" pymc", " numpy", " pandas"))


@pytest.mark.parametrize("prior", [[], ["--prior", "paper"]], ids=["best", "paper"])
@pytest.mark.slow
def test_the_forecast_converges_on_the_bundled_data(prior, tmp_path, capsys):
    assert main(["forecast", *prior, "--output", str(tmp_path)]) == 0
    shown = capsys.readouterr().out
    model, idata = tz.load(tmp_path / "fit.nc")
    assert idata.posterior.attrs["max_r_hat"] <= 1.01
    assert idata.posterior.attrs["min_ess_bulk"] >= 400
    table = pd.read_csv(tmp_path / "forecast.csv", index_col=["date", "maturity"])
    draws = model.forecast(idata)["predicted"].sel(date="2016-01-31", maturity=120)
    row = table.loc["2016-01-31", 120]
    np.testing.assert_allclose(
        row[["lower", "median", "upper"]], np.quantile(draws, [0.05, 0.5, 0.95]), rtol=1e-5
    )
    assert f"{row['mean']:.2f} [{row['lower']:5.2f}, {row['upper']:5.2f}]" in shown
    assert "log_volatility" in shown
    for name in ("forecast.png", "volatility.png"):
        assert (tmp_path / name).read_bytes().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("default::termzoo.ConvergenceWarning")
def test_a_file_with_options(tmp_path, capsys):
    short_sample().assign(note=1.0).to_csv(tmp_path / "my.csv")
    selection = ["--start", "1991", "--end", "1998-06", "--maturities", "3,1Y,2Y,3Y,5Y,7Y,10Y"]
    sampling = [
        "--draws",
        "20",
        "--tune",
        "20",
        "--cores",
        "1",
        "--horizon",
        "1",
        "--given",
        "3=4.5",
    ]
    command = [
        "forecast",
        str(tmp_path / "my.csv"),
        *selection,
        *sampling,
        "--output",
        str(tmp_path),
    ]
    assert main(command) == 0
    assert "warning: These variables miss" in capsys.readouterr().err
    table = pd.read_csv(tmp_path / "forecast.csv", index_col="maturity")
    assert set(table.date) == {"1998-07-31"}
    assert table.loc[3, "lower"] == table.loc[3, "upper"] == 4.5
    before = (tmp_path / "fit.nc").read_bytes()
    assert main(command) == 1
    assert "Add --overwrite" in capsys.readouterr().err
    assert (tmp_path / "fit.nc").read_bytes() == before


def test_backtest(tmp_path, capsys):
    span = ["--since", "2005", "--start", "2014-09", "--horizon", "2"]
    command = ["backtest", *span, "--draws", "20", "--cores", "1", "--output", str(tmp_path)]
    assert main(command) == 0
    result = tz.Backtest.load(tmp_path / "backtest.nc")
    assert list(result.forecasts.model) == ["random-walk", "best", "pool"]
    assert (
        f"{result.score('rmsfe', 'random-walk').loc[('best', 1), 120]:.2f}"
        in capsys.readouterr().out
    )
    assert main([*command, "--overwrite"]) == 0
    assert tz.Backtest.load(tmp_path / "backtest.nc")._dataset.attrs["reused"] == 8


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["forecast", "absent.csv"], "absent.csv: It cannot be read"),
        (["forecast", "--lags", "0"], "lags is 0"),
        (["forecast", "--horizon", "0"], "horizon is 0"),
        (["forecast", "--start", "spring"], "--start is 'spring'"),
        (["forecast", "--maturities", "3,30Y"], "no 360-month yield"),
        (["forecast", "--output", "taken"], "Cannot write in taken"),
        (["forecast", "--given", "3=up"], "--given is '3=up'"),
        (["backtest", "--models", "oracle"], "--models is 'oracle'"),
        (["backtest", "--volatility", "separate"], "Add minnesota to --models"),
        (["backtest", "--models", "minnesota", "--outliers"], "Add --volatility separate"),
        (["replicate", "no-arbitrage", "--data", "."], "There is no fama_bliss"),
    ],
)
def test_mistakes_get_one_line(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken").touch()
    assert main(arguments) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.slow
def test_compile_tries_out_every_kind_of_model(capsys):
    assert main(["compile", "--cores", "1"]) == 0
    assert "are compiled" in capsys.readouterr().out
