"""The flags and help of the commands that forecast a curve. Their work is imported when they run."""

from pathlib import Path
from typing import Literal

from termzoo._options import CURVE, READING, Curve, Missing, Reading


def outlook(
    *files: Path,
    horizon: int | None = None,
    given: tuple[str, ...] = (),
    shocks: str | None = None,
    no_record: bool = False,
    premium_band: bool = False,
    lower_bound: str = "auto",
    start: str | None = None,
    end: str | None = None,
    missing: Missing = "keep",
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    cores: int | None = None,
    seed: int = 1,
    output: Path = Path("termzoo-output"),
    overwrite: bool = False,
    curve: Curve = CURVE,
    reading: Reading = READING,
) -> None:
    """Write one page on where a yield curve is heading, with the forecast and the fit beside it.

    Parameters
    ----------
    files
        Yields as downloaded, in one file or several. Without any, the bundled US rates.
    horizon
        Periods to forecast. By default a year, or as far as the scenario reaches.
    given
        A scenario, which may be repeated: a path (3=4,3.75,3.5), a range (3=3..4), a mean and its sd
        (3=4+-0.25), a date (3@2027-06=4), a year's average (3@2027=4) or a spread (10Y-3M@12=..0).
    shocks
        The maturities whose shocks meet the scenario, such as 3 or 3,10Y. By default all do.
    no_record
        Skip the model's real-time record on this curve, which takes most of the time, and the term
        premium's range.
    premium_band
        Compute the term premium's range even with --no-record.
    lower_bound
        auto to have it learnt, none, or a rate in percent that no yield passes.
    start
        First date to use, such as 1985-01.
    end
        Last date to use.
    missing
        Keep gaps, late starts and a ragged last row for the model to estimate, or cut the sample to
        the dates that have every maturity.
    draws
        Draws kept in each chain.
    tune
        Sweeps discarded at the start of each chain.
    chains
        Number of chains.
    cores
        Processes to use. The results do not depend on it.
    seed
        Seed of all randomness.
    output
        Folder for outlook.html, forecast.csv, fit.nc and, if values are missing, filled.csv.
    overwrite
        Replace earlier results in that folder.
    """
    from termzoo import _inputs
    from termzoo._cli import _outlook

    bound = _inputs.lower_bound(lower_bound)
    sampling = {"draws": draws, "tune": tune, "chains": chains, "cores": cores, "random_seed": seed}
    options = {"record": not no_record, "lower_bound": bound, "overwrite": overwrite}
    options["premium_band"] = premium_band or not no_record
    inputs = (files, reading, curve, start, end, missing)
    _outlook.run(inputs, horizon, given, shocks, output, options | sampling)


def forecast(
    *files: Path,
    horizon: int = 12,
    given: tuple[str, ...] = (),
    shocks: str | None = None,
    model: Literal["no-arbitrage", "forward-rate"] = "no-arbitrage",
    lower_bound: str = "auto",
    lags: int = 3,
    factors: int = 3,
    volatility: Literal["common", "constant"] = "common",
    prior: Literal["best", "paper"] = "best",
    start: str | None = None,
    end: str | None = None,
    missing: Missing = "cut",
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    cores: int | None = None,
    seed: int = 1,
    output: Path = Path("termzoo-output"),
    overwrite: bool = False,
    curve: Curve = CURVE,
    reading: Reading = READING,
) -> None:
    """Forecast a yield curve, with tables of convergence. See also outlook.

    Parameters
    ----------
    files
        Yields as downloaded, in one file or several. Without any, the bundled US yields.
    horizon
        Periods to forecast.
    given
        A scenario, which may be repeated: a path (3=4,3.75,3.5), a range (3=3..4), a mean and its sd
        (3=4+-0.25), a date (3@2027-06=4), a year's average (3@2027=4) or a spread (10Y-3M@12=..0).
    shocks
        The maturities whose shocks meet the scenario, such as 3 or 3,10Y. By default all do.
    model
        The no-arbitrage VAR, or the forward-rate VAR that outlook uses.
    lower_bound
        For the forward-rate VAR: auto, none, or a rate in percent.
    lags
        Order of the no-arbitrage VAR.
    factors
        Factors of the affine model behind the prior.
    volatility
        Whether one stochastic factor scales all shocks.
    prior
        The one with the best real-time record, or that of Carriero, Clark and Marcellino.
    start
        First date to use, such as 1985-01.
    end
        Last date to use.
    missing
        Keep gaps, late starts and a ragged last row for the model to estimate, or cut the sample to
        the dates that have every maturity.
    draws
        Draws kept in each chain.
    tune
        Sweeps discarded at the start of each chain.
    chains
        Number of chains.
    cores
        Processes to use. The results do not depend on it.
    seed
        Seed of all randomness.
    output
        Folder for the fit, the forecast and the pictures.
    overwrite
        Replace earlier results in that folder.
    """
    from termzoo import _inputs
    from termzoo._cli import _forecast

    yields = _inputs.yields(files, reading, curve, start, end, missing)
    chosen = _forecast.chosen_model(yields, model, lower_bound, lags, factors, volatility, prior)
    sampling = {"draws": draws, "tune": tune, "chains": chains, "cores": cores, "random_seed": seed}
    _forecast.run(chosen, sampling, horizon, given, shocks, output, overwrite)


def backtest(
    *files: Path,
    models: str = "best",
    volatility: Literal["common", "constant", "separate"] | None = None,
    outliers: bool = False,
    start: str | None = None,
    end: str | None = None,
    since: str | None = None,
    missing: Missing = "cut",
    horizon: int = 12,
    window: int | None = None,
    draws: int | None = None,
    cores: int | None = None,
    scheduler: str | None = None,
    seed: int = 1,
    output: Path = Path("termzoo-output/backtest"),
    overwrite: bool = False,
    curve: Curve = CURVE,
    reading: Reading = READING,
) -> None:
    """Score yield-curve forecasts against the random walk, in real time. A stopped run resumes.

    Parameters
    ----------
    files
        Yields, as for forecast.
    models
        Any of best, paper, forward-rate, minnesota, affine, estimated-affine, shadow-rate,
        nelson-siegel and arbitrage-free-nelson-siegel, separated by commas.
    volatility
        For minnesota: one factor for all shocks, none, or a volatility for each yield.
    outliers
        For minnesota with separate volatilities: treat rare, very large shocks as passing.
    start
        First origin, such as 1994-12. By default after 120 rows, or half of them if fewer.
    end
        Last origin.
    since
        First date of the data to use.
    missing
        Keep gaps, late starts and a ragged last row for the model to estimate, or cut the sample to
        the dates that have every maturity.
    horizon
        Periods to forecast.
    window
        Rows in a rolling sample. By default the sample expands.
    draws
        Draws kept at each origin.
    cores
        Local processes to use. The results do not depend on it.
    scheduler
        Address of a Dask scheduler to use instead.
    seed
        Seed of all randomness.
    output
        Folder for the results, and for the finished origins.
    overwrite
        Replace earlier results in that folder.
    """
    from termzoo import _inputs
    from termzoo._cli import _backtest

    yields = _inputs.yields(files, reading, curve, since, None, missing)
    span = {"start": start, "end": end, "horizon": horizon, "window": window}
    sampling = {"draws": draws, "cores": cores, "random_seed": seed}
    rivals = _backtest.rivals(models, volatility, outliers)
    _backtest.run(yields, rivals, scheduler, span | sampling, output, overwrite)
