"""Carriero (2007), A Bayesian Framework for the Expectations Hypothesis."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from termzoo import data, diagnostics, models
from termzoo._replicate import _eh_readings
from termzoo._replicate._eh_readings import DUMMIES, HORIZON, TABLE2_MONTHS, WINDOWS
from termzoo._replicate._options import Options, published
from termzoo._report import Report, stars
from termzoo.diagnostics.plots import panels
from termzoo.models.expectations import SERIES

FILES = (
    *(f"table{n}.csv" for n in (2, 3, 4)),
    *(f"{name}.csv" for name in ("bayes_factors", "figure3", "readings", "readings_by_horizon")),
    *(f"figure{n}.png" for n in (1, 2, 3)),
    "term_premium.png",
)
PAPER_TIGHTNESS = 0.085
PAPER_FACTORS = {"exact restrictions": 19.95, "unrestricted": 90.59, "presample prior": 11.99}


def _rates(options: Options, report: Report) -> pd.DataFrame:
    rates = options.research_data("us_rates_monthly.csv")
    if rates is None:
        report.say("No --data folder: the three-month bill stands in for the one-month CD rate.")
        return data.load("us_rates")[["TB3MS", "GS10"]]
    return rates[["CD1M", "GS10"]]


def _build(model: Callable[..., Any], rates: pd.DataFrame, **options: Any) -> Any:
    return model(rates.iloc[:, 0], rates.iloc[:, 1], **options)


def _table2(report: Report, model: models.EHPriorVAR, rates: pd.DataFrame) -> None:
    paper = published("eh_prior_table2", ["equation", "regressor"])
    his = _eh_readings.Window(rates.loc[TABLE2_MONTHS], dummies=True, discounted=True)
    columns = {}
    for name, tightness in (("unrestricted", np.inf), ("restricted", 0.0), ("best", None)):
        ours = {"Bayes": model.posterior_moments(tightness)["mean"]}
        if tightness is not None:
            ours["ML"] = model.mle(restricted=tightness == 0.0).estimates["coefficients"]
        mean = his.expectations(PAPER_TIGHTNESS if tightness is None else tightness)
        ours["dummies"] = ours["Bayes"].copy(data=mean)
        columns[name, "paper"] = paper[name]
        columns |= {(name, key): value.T.to_series()[paper.index] for key, value in ours.items()}
    table = pd.DataFrame(columns)
    report.table("Table 2. Coefficients", table, 4)
    report.csv("table2.csv", table)
    report.say(
        f"The paper does not name its five dummies. The 'dummies' columns take {', '.join(DUMMIES)}, "
        f"rates from {TABLE2_MONTHS.start} to {TABLE2_MONTHS.stop}, the paper's best tightness, and "
        "gamma where the theory has its inverse. The other columns use 1983-2006 and no dummies."
    )


def _bayes_factors(report: Report, model: models.EHPriorVAR, rates: pd.DataFrame) -> float:
    """Print them, and give the log marginal likelihood of the presample prior."""
    earlier = rates.loc["1966":"1982"]
    presample = earlier.iloc[:, 0], earlier.iloc[:, 1]
    dummies = _build(models.EHPriorVAR, rates.loc[TABLE2_MONTHS], outliers=DUMMIES)
    factors = model.bayes_factors(presample=presample).assign(
        paper=pd.Series(PAPER_FACTORS),
        with_dummies=dummies.bayes_factors(presample=presample)["twice_log_bayes_factor"],
    )
    wald = model.wald_test()
    report.say(
        f"\nBest tightness {model.best_tightness():.4f} (paper {PAPER_TIGHTNESS}, with the dummies "
        f"{dummies.best_tightness():.4f}), log marginal likelihood "
        f"{model.log_marginal_likelihood():.3f}. Wald test {wald.statistic:.1f} on {wald.dof} "
        f"degrees of freedom, p = {wald.p_value:.1g}."
    )
    report.table("Bayes factors of the best model", factors, 2)
    report.csv("bayes_factors.csv", factors)
    return float(factors.loc["presample prior", "log_marginal_likelihood"])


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


def _printed() -> pd.DataFrame:
    paper = published("eh_prior_forecasts", ["rival"]).set_index(["window", "horizon"], append=True)
    return paper.sort_index()


def _readings(report: Report, rates: pd.DataFrame) -> None:
    gains = _eh_readings.gains(rates)
    summary = _eh_readings.summary(gains, _printed())
    report.table("Other readings of Tables 3 and 4, forecasting at the posterior mean", summary, 1)
    report.say(
        "The paper's spread columns appear when the forecasts for all horizons are compared with "
        "the next month's outcome. A gap is the root mean square over windows and horizons."
    )
    report.csv("readings.csv", summary)
    report.csv("readings_by_horizon.csv", gains)
    surface = _eh_readings.gains_by_tightness(rates)
    report.table(
        "Figure 3. Gain at the best tightness, by horizon", surface.max(axis=1).unstack(), 1
    )
    report.say("The paper has about 2 at one month, up to 7 in between, and about 4 at twelve.")
    report.csv("figure3.csv", surface)
    report.figure("figure3.png", _eh_readings.plot_gains(surface))


def _say_convergence(report: Report, results: Collection[diagnostics.Backtest]) -> None:
    fits = pd.concat([result.convergence.assign(poor=result._poor()) for result in results])
    flagged = (fits["poor"] | (fits["divergences"] > 0)).sum()
    flagged += sum(len(result.failures) for result in results)
    report.say(
        f"\n{flagged} of {len(fits)} fits are flagged: they mixed poorly, diverged or failed. The "
        f"worst R-hat is {fits['r_hat'].max():.3f}, and the worst ESS {fits['ess_bulk'].min():.0f}."
    )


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
            executor=options.executor,
            cache=options.output / "cache",
        )
        for window in WINDOWS
    }
    _say_convergence(report, results.values())
    paper = _printed()
    for number, rival in ((3, "unrestricted"), (4, "Litterman")):
        values, text = {}, {}
        for window, result in results.items():
            gain = 100 * (1 - result.score("rmsfe", rival).loc["EH"] ** 2)
            p_values = result.test("rmsfe", rival, conditional=True)["p_value"].loc["EH"]
            for name in SERIES:
                printed = paper.loc[rival, window][name]
                values[window, name, "paper"] = text[window, name, "paper"] = printed
                values[window, name, "ours"] = gain[name]
                marks = p_values[name].map(stars).map("{:3}".format)
                text[window, name, "ours"] = gain[name].map("{:.1f}".format) + marks
        title = f"Table {number}. Percent fall in mean squared error against the {rival} VAR"
        report.table(f"{title}, by window. Stars are Giacomini-White tests.", pd.DataFrame(text), 1)
        report.csv(f"table{number}.csv", pd.DataFrame(values))


def run(options: Options) -> None:
    rates = _rates(options, report := options.report(FILES))
    sample = rates.loc["1983":"2006"]
    if options.part != "forecasts":
        model = _build(models.EHPriorVAR, sample)
        _table2(report, model, rates)
        rival = _bayes_factors(report, model, rates)
        estimated = _build(models.EHPriorVAR, sample, covariance="estimated")
        for number, figure in enumerate(
            _evidence_figures(model, estimated, rival, options.seed), 1
        ):
            report.figure(f"figure{number}.png", figure)
        spreads = model.theoretical_spread(model.fit(**options.sampling))
        report.figure("term_premium.png", diagnostics.plot_theoretical_spread(spreads))
    if options.part != "estimates":
        _forecast_tables(options, report, sample)
        _readings(report, sample)
    report.close()
