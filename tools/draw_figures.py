"""Draw the manual's pictures from the present code: python tools/draw_figures.py [NAME ...]"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.dates import DateFormatter, YearLocator
from matplotlib.figure import Figure

import termzoo as tz

DOCS = Path(__file__).parents[1] / "docs"


def gaps() -> Figure:
    whole = tz.data.load("us_yields").loc["1995":]
    yields = whole.copy()
    yields.loc["2002-03":"2006-01", 120] = None
    yields.loc[yields.index[-1], [24, 84]] = None
    model, shown = tz.NoArbitrageVAR(yields), slice("2001-06", "2006-09")
    filled = model.filled(model.fit(random_seed=1)).sel(maturity=120, date=shown)
    low, high = filled.quantile([0.05, 0.95], ("chain", "draw"))
    axes = (figure := Figure((7, 3), layout="constrained")).subplots()
    axes.fill_between(filled["date"], low, high, alpha=0.4, linewidth=0, label="90% band")
    axes.plot(yields.loc[shown, 120], "k", label="given to the model")
    axes.plot(whole.loc[shown, 120][yields[120].isna()], "k.", markersize=3, label="hidden")
    axes.set_ylabel("Ten-year yield, percent")
    axes.legend(frameon=False, ncols=3)
    return figure


def outliers() -> Figure:
    macro, rates = tz.data.load("us_macro"), tz.data.load("us_rates")
    data = (100 * np.log(macro[["INDPRO", "CPIAUCSL"]])).join(rates["TB3MS"]).loc[:"2021-06"]
    panels = (figure := Figure((8, 2.8), layout="constrained")).subplots(1, 2, sharey=True)
    choices = {
        "default": {},
        "separate, with outliers": {"volatility": "separate", "outliers": True},
    }
    for axes, (name, options) in zip(panels, choices.items(), strict=True):
        model = tz.MinnesotaVAR(data, **options)
        paths = model.forecast(model.fit(random_seed=1))["predicted"].sel(series="TB3MS")
        low, high = paths.quantile([0.05, 0.95], ("chain", "draw"))
        axes.fill_between(paths["date"], low, high, alpha=0.4, linewidth=0, label="90% band")
        axes.plot(rates.loc["2019":"2022-06", "TB3MS"], "k", label="outcome")
        axes.xaxis.set_major_locator(YearLocator())
        axes.xaxis.set_major_formatter(DateFormatter("%Y"))
        axes.set_title(name)
    panels[0].set_ylabel("Bill rate, percent")
    panels[0].legend(frameon=False, loc="lower left")
    return figure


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
    panels = (figure := Figure((8, 3), layout="constrained")).subplots(1, 2, sharey=True)
    choices = {
        "Three factors, by bound": {f"{x:g}%": (x, 3) for x in (0.0, 0.15, 0.25)},
        "A bound of 0.25%, by factors": {f"{n} factors": (0.25, n) for n in (4, 2, 3)},
    }
    for axes, (title, lines) in zip(panels, choices.items(), strict=True):
        axes.plot(yields.loc["2008":, 3], "k", linewidth=0.8, label="three-month yield")
        for (label, (bound, count)), dashes in zip(lines.items(), (":", "--", "-"), strict=True):
            model = tz.ShadowRateModel(yields, bound, factors=count)
            rate = model.shadow_rate(model.mle(), filtered=True).mean(("chain", "draw"))
            axes.plot(rate.to_series()["2008":], dashes, label=label)
        axes.xaxis.set_major_locator(YearLocator(2))
        axes.xaxis.set_major_formatter(DateFormatter("%Y"))
        axes.set_title(title)
        axes.legend(frameon=False, loc="lower left")
    panels[0].set_ylabel("Shadow rate, percent")
    return figure


FIGURES = {draw.__name__: draw for draw in (gaps, outliers, curves, factors, premium, shadow)}

if __name__ == "__main__":
    for name in sys.argv[1:] or FIGURES:
        FIGURES[name]().savefig(DOCS / f"{name}.png", dpi=110)
