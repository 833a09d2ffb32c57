"""Carriero (2007), A Bayesian Framework for the Expectations Hypothesis."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from termzoo import data, diagnostics, models
from termzoo._replicate._options import Options, published
from termzoo._report import Report, stars
from termzoo.diagnostics.backtests import log_determinant
from termzoo.diagnostics.plots import panels
from termzoo.models.expectations import SERIES
from termzoo.ops.compiler import as_array
from termzoo.ops.var import propagate

FILES = (
    *(f"table{n}.csv" for n in (2, 3, 4)),
    *(f"figure{n}.png" for n in (1, 2, 3)),
    "term_premium.png",
)
PAPER_FACTORS = {"exact restrictions": 19.95, "unrestricted": 90.59, "presample prior": 11.99}
WINDOWS, HORIZON = (96, 120, 144), 12


def _rates(options: Options, report: Report) -> pd.DataFrame:
    rates = options.research_data("us_rates_monthly.csv")
    if rates is None:
        report.say("No --data folder: the three-month bill stands in for the one-month CD rate.")
        return data.load("us_rates")[["TB3MS", "GS10"]]
    return rates[["CD1M", "GS10"]]


def _build(model: Callable[..., Any], rates: pd.DataFrame, **options: Any) -> Any:
    return model(rates.iloc[:, 0], rates.iloc[:, 1], **options)


def _table2(report: Report, model: models.EHPriorVAR, dummies: models.EHPriorVAR) -> None:
    paper = published("eh_prior_table2", ["equation", "regressor"])
    columns = {}
    for name, tightness in (("unrestricted", np.inf), ("restricted", 0.0), ("best", None)):
        ours = {"Bayes": model.posterior_moments(tightness)["mean"]}
        if tightness is not None:
            ours["ML"] = model.mle(restricted=tightness == 0.0).estimates["coefficients"]
        ours["dummies"] = dummies.posterior_moments(tightness)["mean"]
        columns[name, "paper"] = paper[name]
        columns |= {(name, key): value.T.to_series()[paper.index] for key, value in ours.items()}
    table = pd.DataFrame(columns)
    report.table("Table 2. Coefficients", table)
    report.csv("table2.csv", table)
    dates = ", ".join(dummies.outliers.strftime("%Y-%m"))
    report.say(
        f"The paper does not name its five dummies. Our 'dummies' columns take the largest shocks "
        f"({dates}); everything else uses none."
    )


def _evidence_figures(
    model: models.EHPriorVAR, estimated: models.EHPriorVAR, rival: float, seed: int
) -> tuple[Figure, Figure]:
    grid = np.geomspace(1e-4, 100, 49)
    fixed = np.array([model.log_marginal_likelihood(value) for value in grid])
    chib = np.array([estimated.log_marginal_likelihood(value, random_seed=seed) for value in grid])
    first, (left,) = panels(1)
    left.plot(grid, np.exp(fixed - fixed.max()), label="fixed covariance")
    left.plot(
        grid, np.exp(chib - chib.max()), ls="--", label="estimated covariance, by Chib's method"
    )
    left.set(title="Marginal likelihood, relative to its peak", xscale="log", xlabel="tightness")
    left.legend(frameon=False, fontsize="small")
    second, (right,) = panels(1)
    right.axhspan(-2, 2, color="0.9")
    right.plot(grid, 2 * (fixed - rival))
    right.set(title="2 ln B against the presample prior", xscale="log", xlabel="tightness")
    return first, second


def _figure3(rates: pd.DataFrame) -> Figure:
    """Forecast at the posterior mean under each tightness, from 144-month windows."""
    grid, errors = [0.0, *np.geomspace(1e-3, 10, 13), np.inf], []
    both = np.column_stack([rates.iloc[:, 0].diff(), rates.iloc[:, 1] - rates.iloc[:, 0]])
    both = np.vstack([both, np.full((HORIZON, 2), np.nan)])
    for end in range(WINDOWS[-1], len(rates)):
        model = _build(models.EHPriorVAR, rates.iloc[end - WINDOWS[-1] : end], tightness=np.inf)
        past, calm = as_array(both[end - model.lags : end]), np.zeros((HORIZON, 2))
        means = (as_array(model.posterior_moments(value)["mean"]) for value in grid)
        errors.append([propagate(mean, past, calm) - both[end : end + HORIZON] for mean in means])
    by_cell = np.moveaxis(np.array(errors), 0, 2)
    logs = np.array([[log_determinant(cell) for cell in row] for row in by_cell])
    figure, (axes,) = panels(1)
    image = axes.imshow(50 * (logs[-1] - logs).T, origin="lower", aspect="auto")
    axes.set_xticks(range(len(grid)), [f"{value:.2g}" for value in grid], size="small", rotation=45)
    axes.set_yticks(range(HORIZON), range(1, HORIZON + 1))
    axes.set(xlabel="tightness", ylabel="horizon", title="Gain over the unrestricted VAR, percent")
    figure.colorbar(image)
    return figure


def _forecast_tables(options: Options, report: Report, rates: pd.DataFrame) -> None:
    rivals = {
        "EH": partial(_build, models.EHPriorVAR),
        "unrestricted": partial(_build, models.EHPriorVAR, tightness=np.inf),
        "Litterman": partial(_build, models.LittermanVAR),
    }
    results = {
        window: diagnostics.backtest(
            dict(rivals),
            rates,
            start=rates.index[window - 1],
            window=window,
            horizon=HORIZON,
            draws=options.draws,
            tune=0,  # the draws are independent
            random_seed=options.seed,
            cores=options.cores,
            cache=options.output / "cache",
        )
        for window in WINDOWS
    }
    paper = published("eh_prior_forecasts", ["rival", "window"]).sort_index(kind="stable")
    for number, rival in ((3, "unrestricted"), (4, "Litterman")):
        values, text = {}, {}
        for window, result in results.items():
            gain = 100 * (1 - result.score("rmsfe", rival).loc["EH"] ** 2)
            p_values = result.test("rmsfe", rival, conditional=True)["p_value"].loc["EH"]
            for name in SERIES:
                printed = paper.loc[rival, str(window)].set_index("horizon")[name]
                values[window, name, "paper"] = text[window, name, "paper"] = printed
                values[window, name, "ours"] = gain[name]
                marks = p_values[name].map(stars).map("{:3}".format)
                text[window, name, "ours"] = gain[name].map("{:.1f}".format) + marks
        title = f"Table {number}. Percent fall in mean squared error against the {rival} VAR"
        report.table(f"{title}, by window. Stars are Giacomini-White tests.", pd.DataFrame(text), 1)
        report.csv(f"table{number}.csv", pd.DataFrame(values))


def run(options: Options) -> None:
    rates = _rates(options, report := options.report(FILES))
    sample, earlier = rates.loc["1983":"2006"], rates.loc["1966":"1982"]
    if options.part != "forecasts":
        model = _build(models.EHPriorVAR, sample)
        _table2(report, model, _build(models.EHPriorVAR, sample, outliers=5))
        wald = model.wald_test()
        report.say(
            f"\nBest tightness {model.best_tightness():.4f} (paper 0.085), log marginal likelihood "
            f"{model.log_marginal_likelihood():.3f}. Wald test {wald.statistic:.1f} on {wald.dof} "
            f"degrees of freedom, p = {wald.p_value:.1g}."
        )
        factors = model.bayes_factors(presample=(earlier.iloc[:, 0], earlier.iloc[:, 1]))
        report.table(
            "Bayes factors of the best model", factors.assign(paper=pd.Series(PAPER_FACTORS)), 2
        )
        rival = factors.loc["presample prior", "log_marginal_likelihood"]
        estimated = _build(models.EHPriorVAR, sample, covariance="estimated")
        for number, figure in enumerate(
            _evidence_figures(model, estimated, rival, options.seed), 1
        ):
            report.figure(f"figure{number}.png", figure)
        spreads = model.theoretical_spread(model.fit(**options.sampling))
        report.figure("term_premium.png", diagnostics.plot_theoretical_spread(spreads))
    if options.part != "estimates":
        report.figure("figure3.png", _figure3(sample))
        _forecast_tables(options, report, sample)
    report.close()
