import contextlib
import io
import re

import numpy as np
import pandas as pd
import pytest

import termzoo as tz
from support.browser import laid_out, printed_pages
from support.curves import short_sample
from termzoo._cli import main
from termzoo._outlook import _record
from termzoo._outlook._answer import Answer

NAME = "<script>a&b.csv"
QUICK = {"record": False, "draws": 20, "tune": 30, "cores": 1, "progressbar": False}
short_fits = pytest.mark.filterwarnings("ignore::termzoo.ConvergenceWarning")


def text_of(page):
    return " ".join(re.sub(r"<style>.*?</style>|<[^>]+>", " ", page, flags=re.DOTALL).split())


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The command, on quarterly yields from a file with an awkward name, with a scenario."""
    folder = tmp_path_factory.mktemp("outlook")
    short_sample().iloc[2::3].to_csv(folder / NAME)
    command = ["outlook", str(folder / NAME), "--given", "3=5.5,,6.5", "--output", str(folder)]
    with contextlib.redirect_stdout(io.StringIO()) as shown:
        assert main(command) == 0
    return folder, shown.getvalue()


def test_the_files_and_the_terminal_agree_with_the_fit(written):
    folder, shown = written
    model, idata = tz.load(folder / "fit.nc")
    draws = model.forecast(idata, 4)["predicted"].isel(date=-1)
    low, high = draws.sel(maturity=3).quantile([0.05, 0.95]).data
    inverted = float((draws.sel(maturity=120) < draws.sel(maturity=3)).mean())
    table = pd.read_csv(folder / "forecast.csv", index_col=["maturity", "horizon"])
    np.testing.assert_allclose(table.loc[(3, 4), ["lower", "upper"]].tolist(), [low, high], 1e-5)
    assert table.loc[3, "scenario_mean"][[1, 3]].tolist() == [5.5, 6.5]
    page = text_of((folder / "outlook.html").read_text("utf-8"))
    for said in (page[:600], " ".join(shown.split())):
        assert "By 2000 Q4, the three-month yield" in said
        assert f"(90% range: {low:.1f}% to {high:.1f}%)" in said
        assert f"inverted then is {inverted:.0%}." in said
    assert f"{low:.2f} to {high:.2f}" in page
    assert "fitted afresh at each of 19 dates" in page
    assert "The fit passed its checks" in page
    assert page.index("R-hat") > page.index("The sampler's details")
    assert len(shown.splitlines()) < 18
    assert "R-hat" not in shown
    assert shown.rstrip().endswith(str(folder / "outlook.html"))


@pytest.mark.parametrize("width", [340, 1100])
def test_in_a_browser(written, width):
    page = laid_out(written[0] / "outlook.html", width)
    assert page["overflow"] == 0
    assert len(page["images"]) == 12
    assert all(0.75 < zoom < 1.5 for zoom in page["images"])  # they load, and their text is legible
    assert not [address for address in page["loaded"] if not address.startswith("data:")]
    assert NAME in page["text"]
    assert "script" not in page["tags"]


def test_it_prints_and_names_no_outside_address(written):
    page = written[0] / "outlook.html"
    assert 3 <= printed_pages(page) <= 7
    assert not re.search(r'(?:src|href)="(?!data:|#)|url\(|@import', page.read_text("utf-8"))


def test_earlier_results_are_kept(written, capsys):
    assert main(["outlook", "--output", str(written[0])]) == 1
    assert "Add --overwrite" in capsys.readouterr().err


@short_fits
def test_the_bundled_rates_are_converted_and_called_averages(tmp_path):
    result = tz.outlook(**QUICK)
    page = text_of(result.save(tmp_path).read_text("utf-8"))
    zeros = tz.data.par_to_zero(tz.data.load("us_rates"))
    np.testing.assert_allclose(result.forecast["history"], zeros)
    for words in ("flatters any model against the random walk", "has not settled"):
        assert words in page[:1200]
        assert words in str(result)
    assert "converted to zero-coupon yields" in page
    assert "The record was not computed" in page
    chances = result.probabilities.iloc[:, -1]
    assert chances.iloc[0] + chances.iloc[1] == pytest.approx(1)
    assert result._repr_html_().startswith("<iframe")


@short_fits
def test_what_is_left_out_reaches_the_page():
    yields = short_sample().loc["1996":].copy()
    yields.iloc[:3, -1] = np.nan
    with pytest.warns(tz.DataWarning, match="has every maturity"):
        page = text_of(tz.outlook(yields, missing="cut", **QUICK | {"record": True}).html)
    assert "Only 1996-04 to 1999-12 has every maturity" in page
    assert "too short to show a record" in page


@short_fits
def test_gaps_are_filled_and_marked(tmp_path):
    yields = short_sample()[[3, 24, 120]].iloc[2::3].copy()
    truth = yields.stack()
    yields.loc["1997", 120] = yields.loc["1999-12", 3] = np.nan
    spread = tz.Condition(120, minus=3, at=6, upper=0.5)
    result = tz.outlook(yields, given=spread, shocks=3, output=tmp_path, **QUICK)
    filled = pd.read_csv(tmp_path / "filled.csv", index_col=[0, 1], parse_dates=["date"])
    assert len(filled) == 5
    assert (filled["mean"] - truth.loc[filled.index]).abs().max() < 0.6
    draws = result.model.filled(result.idata).sel(maturity=3).isel(date=-1)
    np.testing.assert_allclose(filled.iloc[-1, 2:], draws.quantile([0.05, 0.95]), rtol=1e-5)
    page, now = text_of(result.html), float(draws.mean())
    for words in (
        f"an estimated {now:.1f}%",
        f"3 months {now:.2f} estimate",
        "the ten-year yield in 1997",
        "is below 0.50 points in 2001 Q2",
        "Only the shocks to the three-month yield adjust",
    ):
        assert words in page
    assert not re.search(r"\bnan\b", page + str(result))
    assert result.table.notna().all(axis=None)
    assert result.probabilities.iloc[:2].sum().tolist() == pytest.approx([1] * 6)

    factory, answer = tz.RandomWalk, result._answer
    quick = {"draws": 10, "tune": 10, "cache": None, "cores": 1, "progressbar": False}
    answer.dates = answer.shown = answer.dates[:1]
    record = _record.Record(_record.run_record(factory, answer, **quick), answer)
    changes = yields.diff().loc[record.origins[1] :]
    np.testing.assert_allclose(record._still.mean("origin")[0], (changes**2).mean())
    assert "Only observed yields" in record.gaps()


@short_fits
@pytest.mark.parametrize(
    ("miss", "inside", "verdicts"),
    [
        (1.2, 0.6, ["shown no gain", "20% larger", "held 60%", "too narrow"]),
        (1.0, 0.9, ["shown no gain", "about the same", "about right"]),
        (0.5, 1.0, ["50% smaller", "unlikely to be luck", "too wide"]),
    ],
)
def test_the_record_is_told_plainly(miss, inside, verdicts):
    model = tz.ForwardRateVAR(short_sample())
    answer = Answer(model.forecast(model.fit(10, tune=0, chains=1, progressbar=False), 1))
    options = {"horizon": 1, "draws": 10, "cache": None, "cores": 1, "progressbar": False}
    real = tz.backtest({"m": tz.ForwardRateVAR}, answer.history, start="1999-11", **options)
    dates = answer.history.index[-51:-1].to_numpy()
    made = real._dataset.isel(origin=[0] * 50).assign_coords(origin=dates)
    surprise = 0 * made["mean"] + np.random.default_rng(1).normal(size=(50, 1, 1))
    made["actual"], made["mean"] = made["last"] + surprise, made["last"] + (1 - miss) * surprise
    made["pit"] = 0 * made["pit"] + np.where(np.arange(50) < 50 * inside, 0.5, 0.99)[:, None, None]
    said = " ".join(_record.Record(tz.Backtest(made), answer).sentences())
    assert [words for words in verdicts if words not in said] == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--horizon", "0"], "horizon is 0"),
        (["--lower-bound", "low"], "--lower-bound is 'low'"),
        (["--lower-bound", "1"], "below the lower bound of 1"),
        (["--lower-bound", "0", "--given", "3=-1"], "lies below the lower bound of 0"),
        (["--shocks", "3"], "Shocks adjust only to meet a scenario"),
        (["--given", "3=4", "--given", "10Y=4", "--shocks", "3"], "Name more (--shocks)"),
        (["--given", "3@24=4", "--horizon", "12"], "beyond the horizon"),
        (["--frequency", "weekly"], "periods of a month or more"),
        (["--given", "24=3"], "The maturity in --given is 24"),
        (["--maturities", "10Y"], "at least two maturities"),
        (["--start", "2026"], "this model needs 20"),
    ],
)
def test_mistakes_are_refused_before_sampling(arguments, message, tmp_path, capsys):
    assert main(["outlook", *arguments, "--output", str(tmp_path)]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not list(tmp_path.iterdir())


@short_fits
def test_forecast_can_use_the_model(tmp_path, capsys):
    command = ["forecast", "--start", "1990", "--end", "1999", "--output", str(tmp_path)]
    assert main([*command, "--model", "forward-rate", "--lags", "2"]) == 1
    assert main([*command, "--lower-bound", "0"]) == 1
    assert "Add --model forward-rate" in capsys.readouterr().err
    assert main([*command, "--model", "forward-rate", "--draws", "20", "--lower-bound", "0"]) == 0
    model = tz.load(tmp_path / "fit.nc")[0]
    assert (type(model), model.settings) == (tz.ForwardRateVAR, {"lower_bound": 0.0})
    assert (tmp_path / "volatility.png").exists()


@short_fits
def test_the_longest_yield_is_split_with_a_band_and_acm_beside_it():
    yields = tz.data.load("us_yields").loc["1990":"2012"]
    result = tz.outlook(yields, premium_band=True, **QUICK)
    last, page = result.premium.iloc[-1], text_of(result.html).replace("\N{MINUS SIGN}", "-")
    assert last["yield"] == yields[120].iloc[-1]
    assert last["upper"] - last["lower"] > 0.5
    with pytest.warns(tz.DataWarning):
        assert last["acm"] == tz.acm(yields).term_premium[120].iloc[-1]
    assert f"term premium (90% range: {last['lower']:.1f}% to {last['upper']:.1f}%)" in page
    assert f"puts the premium at {last['acm']:.1f}%" in page
    assert "simulation has not settled: use more --draws" in page
    assert "near its lower bound" in page
    quick = tz.outlook(yields[[3, 24, 120]], **QUICK)
    assert list(quick.premium) == ["yield"]
    assert "They need four maturities" in text_of(quick.html)
    assert "--premium-band adds it" in text_of(quick.html)
