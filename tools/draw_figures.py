"""Draw the manual's pictures from the present code: python tools/draw_figures.py [NAME ...]"""

import functools
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import termzoo as tz
from termzoo.diagnostics.plots import (
    DATA,
    PALETTE,
    PERCENT,
    REFERENCE,
    Canvas,
    date_axis,
    fan,
    line_style,
)

DOCS = Path(__file__).parents[1] / "docs"


def gaps() -> Figure:
    whole = tz.data.load("us_yields").loc["1995":]
    yields = whole.copy()
    yields.loc["2002-03":"2006-01", 120] = None
    yields.loc[yields.index[-1], [24, 84]] = None
    model, shown = tz.NoArbitrageVAR(yields), slice("2001-06", "2006-09")
    filled = model.filled(model.fit(random_seed=1)).sel(maturity=120, date=shown)
    canvas = Canvas(None, figsize=(7, 3.2))
    (axes,) = canvas.grid
    low, high = filled.quantile([0.05, 0.95], ("chain", "draw"))
    axes.fill_between(
        filled["date"], low, high, color=PALETTE[0], alpha=0.5, lw=0, label="90% band"
    )
    axes.plot(yields.loc[shown, 120], label="given to the model", **DATA)
    axes.plot(whole.loc[shown, 120][yields[120].isna()], "k.", markersize=3, label="hidden")
    canvas.titles("10-year yield")
    canvas.y_labels(PERCENT)
    canvas.legend()
    return canvas.figure


def outliers() -> Figure:
    macro, rates = tz.data.load("us_macro"), tz.data.load("us_rates")
    data = (100 * np.log(macro[["INDPRO", "CPIAUCSL"]])).join(rates["TB3MS"]).loc[:"2021-06"]
    canvas = Canvas(None, 2, sharey=True, figsize=(8, 3.2))
    choices = {
        "Default": {},
        "Separate, with outliers": {"volatility": "separate", "outliers": True},
    }
    for axes, options in zip(canvas.grid, choices.values(), strict=True):
        model = tz.MinnesotaVAR(data, **options)
        paths = model.forecast(model.fit(random_seed=1))["predicted"].sel(series="TB3MS")
        fan(axes, paths, (0.9,))
        axes.plot(rates.loc["2019":"2022-06", "TB3MS"], label="outcome", **DATA)
    canvas.titles(*choices)
    canvas.y_labels(f"bill rate, {PERCENT}")
    canvas.legend()
    return canvas.figure


def curves() -> Figure:
    return tz.diagnostics.plot_curve(tz.data.fit_curve(tz.data.load("us_yields").loc["2000":]))


def factors() -> Figure:
    model = tz.DynamicNelsonSiegel(tz.data.load("us_yields").loc["1985":"2007"])
    return tz.diagnostics.plot_paths(model.factors(model.fit(random_seed=1)))


def premium() -> Figure:
    model = tz.AffineModel(tz.data.load("us_yields").loc["1985":], dynamics="estimated")
    return tz.diagnostics.plot_premium(model.term_premium(model.fit(random_seed=1)))


def shadow() -> Figure:
    yields = tz.data.load("us_yields").loc["1990":]
    canvas = Canvas(None, 2, sharey=True)
    choices = {
        "Three factors, by bound": {f"{x:g}%": (x, 3) for x in (0.25, 0.15, 0.0)},
        "A bound of 0.25%, by factors": {f"{n} factors": (0.25, n) for n in (3, 2, 4)},
    }
    for axes, lines in zip(canvas.grid, choices.values(), strict=True):
        axes.plot(short := yields.loc["2008":, 3], label="3-month yield", **DATA)
        for i, (label, (bound, count)) in enumerate(lines.items()):
            model = tz.ShadowRateModel(yields, bound, factors=count)
            rate = model.shadow_rate(model.mle(), filtered=True).mean(("chain", "draw"))
            axes.plot(rate.to_series()["2008":], label=label, **line_style(i))
        date_axis(axes, short.index)
        axes.legend(frameon=False, fontsize="small", loc="lower left")
    canvas.titles(*choices)
    canvas.y_labels(f"shadow rate, {PERCENT}")
    return canvas.figure


@functools.cache
def _no_arbitrage_fit() -> tuple[tz.NoArbitrageVAR, xr.DataTree]:
    model = tz.NoArbitrageVAR(tz.data.load("us_yields").loc["1985":"2007"])
    return model, model.fit(random_seed=1)


def forecast() -> Figure:
    model, idata = _no_arbitrage_fit()
    paths = model.forecast(idata, horizon=12)
    return tz.diagnostics.plot_forecast(paths.sel(maturity=[3, 24, 60, 120]))


def no_arbitrage() -> Figure:
    return tz.diagnostics.plot_volatility(_no_arbitrage_fit()[1])


def responses() -> Figure:
    model, idata = _no_arbitrage_fit()
    paths = model.impulse_responses(idata, horizon=24)
    figure = tz.diagnostics.plot_responses(paths.sel(maturity=[3, 120], shock=["3", "12"]))
    plt.setp(figure.axes[2:], xlabel="months after the shock")
    return figure


def forward_rates() -> Figure:
    model = tz.ForwardRateVAR(tz.data.load("us_yields").loc["1985":"2014-06"])
    paths = model.forecast(model.fit(random_seed=1), horizon=12)
    return tz.diagnostics.plot_forecast(paths.sel(maturity=[3, 120]))


def regimes() -> Figure:
    short = 4 * tz.data.load("hamilton_1988")["short"]  # printed in percent a quarter
    model = tz.RegimeSwitchingAR(short, lags=4)
    probabilities = model.regime_probabilities(model.fit(random_seed=1))
    figure = tz.diagnostics.plot_regimes(short.rename("3-month bill yield"), probabilities)
    figure.axes[0].set_ylabel(PERCENT)
    return figure


def expectations() -> Figure:
    rates = tz.data.load("us_rates").loc["1983":"2006"]
    model = tz.EHPriorVAR(rates["TB3MS"], rates["GS10"], lags=3)
    return tz.diagnostics.plot_theoretical_spread(
        model.theoretical_spread(model.fit(random_seed=1))
    )


def breaks() -> Figure:
    prices = tz.data.load("us_macro").loc["1985":"2019", ["EXCAUSx", "OILPRICEx"]]
    changes = 100 * np.log(prices).diff().dropna()
    oil = changes[["OILPRICEx"]].set_axis(["oil"], axis=1)
    model = tz.BreakRegression(-changes["EXCAUSx"], oil, variance="breaks")
    idata = model.fit(random_seed=1)
    canvas = Canvas(None, 2, 1, sharex=True, height_ratios=[2, 1], figsize=(8, 4.6))
    top, bottom = canvas.grid
    top.axhline(0, **REFERENCE)
    tz.diagnostics.plot_paths(model.coefficient_paths(idata).sel(coefficient="oil"), axes=top)
    chances = model.break_probabilities(idata).sel(coefficient="oil")
    tz.diagnostics.plot_break_probabilities(chances, axes=bottom)
    canvas.titles("The Canadian dollar's rise when oil rises by 1%", "A break in that coefficient")
    canvas.y_labels("percent", "probability")
    return canvas.figure


def tvp() -> Figure:
    macro = tz.data.to_frequency(tz.data.load("us_macro").loc[:"2019"], "quarterly")
    rates = tz.data.to_frequency(tz.data.load("us_rates").loc[:"2019"], "quarterly")
    data = 100 * np.log(macro[["CPIAUCSL", "GDPC1"]]).diff(4)
    data.columns = ["Inflation", "GDP growth"]
    data["Bill rate"] = rates["TB3MS"]
    sds = tz.TVPVAR(data.dropna(), lags=2).fit(random_seed=1).posterior["residual_sd"]
    return tz.diagnostics.plot_paths(sds.assign_attrs(units="sd of the shock, percentage points"))


def backtest() -> Figure:
    yields = tz.data.load("us_yields").loc["1985":"2010-03", [3, 24, 120]]
    models = {
        "random walk": tz.RandomWalk,
        "forward-rate VAR": tz.ForwardRateVAR,
        "Minnesota VAR": tz.MinnesotaVAR,
    }
    result = tz.backtest(models, yields, start="2004-01", end="2009-12", horizon=[3], cache=None)
    figure = tz.diagnostics.plot_relative_scores(result, "random walk")
    for axes, name in zip(figure.axes, ("3-month", "10-year"), strict=True):
        axes.set_title(f"{name} yield, three months ahead", loc="left", fontsize="medium")
    return figure


FIGURES = {
    draw.__name__.replace("_", "-"): draw
    for draw in (
        *(gaps, outliers, curves, factors, premium, shadow, forecast, no_arbitrage, responses),
        *(forward_rates, regimes, expectations, breaks, tvp, backtest),
    )
}


def photograph_outlook() -> None:
    """Show the top of the default outlook page as Chromium lays it out."""
    with tempfile.TemporaryDirectory() as folder:
        tz.outlook(output=Path(folder) / "page")
        flags = ["--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=860,840"]
        page = (Path(folder) / "page" / "outlook.html").as_uri()
        subprocess.run(
            ["chromium", *flags, f"--screenshot={DOCS / 'outlook.png'}", page],
            check=True,
            capture_output=True,
        )


def save(name: str) -> None:
    if name == "outlook":
        return photograph_outlook()
    figure = FIGURES[name]()
    figure.savefig(DOCS / f"{name}.png", dpi=100)
    plt.close(figure)


if __name__ == "__main__":
    names = [*FIGURES, "outlook"]
    if unknown := set(sys.argv[1:]) - set(names):
        sys.exit(f"There is no picture {', '.join(unknown)}. Choose from {', '.join(names)}.")
    for name in sys.argv[1:] or names:
        save(name)
