"""The command line. Anything slow to import waits until a command runs."""

import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import App, Parameter

from termzoo import __version__
from termzoo._cli._rescue import rescuing
from termzoo._options import Curve, Reading

_CURVE, _READING = Curve(), Reading()

app = App(
    name="termzoo",
    help="Bayesian term-structure and macro-finance models.",
    version=__version__,
    default_parameter=Parameter(negative=()),
    result_action="return_value",
)


@app.command(sort_key=0)
def outlook(
    *files: Path,
    horizon: int | None = None,
    given: tuple[str, ...] = (),
    no_record: bool = False,
    lower_bound: str = "auto",
    start: str | None = None,
    end: str | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    cores: int | None = None,
    seed: int = 1,
    output: Path = Path("termzoo-output"),
    overwrite: bool = False,
    curve: Curve = _CURVE,
    reading: Reading = _READING,
) -> None:
    """Write one page on where a yield curve is heading, with the forecast and the fit beside it.

    Parameters
    ----------
    files
        Yields as downloaded, in one file or several. Without any, the bundled US rates.
    horizon
        Periods to forecast. By default, a year.
    given
        A scenario: the path that one yield is to follow, such as 3=4,3.75,3.5. May be repeated.
    no_record
        Skip the model's real-time record on this curve, which takes most of the time.
    lower_bound
        auto to have it learnt, none, or a rate in percent that no yield passes.
    start
        First date to use, such as 1985-01.
    end
        Last date to use.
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
        Folder for outlook.html, forecast.csv and fit.nc.
    overwrite
        Replace earlier results in that folder.
    """
    from termzoo import _inputs
    from termzoo._cli import _outlook

    bound = _inputs.lower_bound(lower_bound)
    sampling = {"draws": draws, "tune": tune, "chains": chains, "cores": cores, "random_seed": seed}
    options = {"record": not no_record, "lower_bound": bound, "overwrite": overwrite}
    _outlook.run((files, reading, curve, start, end), horizon, given, output, options | sampling)


@app.command
def forecast(
    *files: Path,
    horizon: int = 12,
    given: tuple[str, ...] = (),
    model: Literal["no-arbitrage", "forward-rate"] = "no-arbitrage",
    lower_bound: str = "auto",
    lags: int = 3,
    factors: int = 3,
    volatility: Literal["common", "constant"] = "common",
    prior: Literal["best", "paper"] = "best",
    start: str | None = None,
    end: str | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    cores: int | None = None,
    seed: int = 1,
    output: Path = Path("termzoo-output"),
    overwrite: bool = False,
    curve: Curve = _CURVE,
    reading: Reading = _READING,
) -> None:
    """Forecast a yield curve, with tables of convergence. See also outlook.

    Parameters
    ----------
    files
        Yields as downloaded, in one file or several. Without any, the bundled US yields.
    horizon
        Periods to forecast.
    given
        A path that one yield is to follow, such as 3=0.25,0.5,0.75. May be repeated.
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

    yields = _inputs.yields(files, reading, curve, start, end)
    chosen = _forecast.chosen_model(yields, model, lower_bound, lags, factors, volatility, prior)
    sampling = {"draws": draws, "tune": tune, "chains": chains, "cores": cores, "random_seed": seed}
    _forecast.run(chosen, sampling, horizon, given, output, overwrite)


@app.command
def backtest(
    *files: Path,
    models: str = "best",
    start: str | None = None,
    end: str | None = None,
    since: str | None = None,
    horizon: int = 12,
    window: int | None = None,
    draws: int | None = None,
    cores: int | None = None,
    scheduler: str | None = None,
    seed: int = 1,
    output: Path = Path("termzoo-output/backtest"),
    overwrite: bool = False,
    curve: Curve = _CURVE,
    reading: Reading = _READING,
) -> None:
    """Score yield-curve forecasts against the random walk, in real time. A stopped run resumes.

    Parameters
    ----------
    files
        Yields, as for forecast.
    models
        Any of best, paper, forward-rate, minnesota and affine, separated by commas.
    start
        First origin, such as 1994-12. By default after 120 rows, or half of them if fewer.
    end
        Last origin.
    since
        First date of the data to use.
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

    yields = _inputs.yields(files, reading, curve, since, None)
    span = {"start": start, "end": end, "horizon": horizon, "window": window}
    sampling = {"draws": draws, "cores": cores, "random_seed": seed}
    _backtest.run(yields, models, scheduler, span | sampling, output, overwrite)


@app.command(name="test-eh")
def expectations(
    *files: Path,
    start: str | None = None,
    end: str | None = None,
    lags: str = "sic",
    bias_correction: Literal["bootstrap", "analytic", "none"] = "bootstrap",
    scheme: Literal["wild", "iid"] = "wild",
    replications: int = 399,
    inner_replications: int = 10_000,
    cores: int | None = None,
    scheduler: str | None = None,
    seed: int = 1,
    output: Path = Path("termzoo-output/test-eh"),
    overwrite: bool = False,
    curve: Curve = _CURVE,
    reading: Reading = _READING,
) -> None:
    """Test the expectations hypothesis for all pairs of maturities. A stopped run resumes.

    Parameters
    ----------
    files
        Yields, as for forecast.
    start
        First date to use, such as 1985-01.
    end
        Last date to use.
    lags
        Order of the VAR, or aic or sic to choose it.
    bias_correction
        How the bias of least squares is estimated. The analytic formula is much faster.
    scheme
        The wild bootstrap, or the original of Bekaert and Hodrick.
    replications
        Replications under the hypothesis. Zero gives asymptotic p-values only.
    inner_replications
        Replications for the bias inside each of those.
    cores
        Local processes to use. The results do not depend on it.
    scheduler
        Address of a Dask scheduler to use instead.
    seed
        Seed of all randomness.
    output
        Folder for the results, and for the finished pairs.
    overwrite
        Replace earlier results in that folder.
    """
    from termzoo import _inputs
    from termzoo._cli import _test_eh

    options = {
        "lags": int(lags) if lags.isdecimal() else lags,
        "bias_correction": bias_correction,
        "scheme": scheme,
        "replications": replications,
        "inner_replications": inner_replications,
        "cores": cores,
        "random_seed": seed,
    }
    yields = _inputs.yields(files, reading, curve, start, end)
    _test_eh.run(yields, scheduler, options, output, overwrite)


@app.command
def read(
    file: Path,
    /,
    *more: Path,
    output: Path | None = None,
    overwrite: bool = False,
    curve: Curve = _CURVE,
    reading: Reading = _READING,
) -> None:
    """Show how a file is understood, and perhaps write it as a tidy table.

    Parameters
    ----------
    file
        Text, a workbook, or data of R, Stata or Parquet, as downloaded.
    more
        Further files, to join on date.
    output
        A .csv or .xlsx file to write.
    overwrite
        Replace that file if it exists.
    """
    from termzoo import _inputs
    from termzoo._cli import _read

    _read.run(_inputs.table([file, *more], reading), curve, output, overwrite)


@app.command
def replicate(
    name: Literal[
        "no-arbitrage", "hamilton", "eh-prior", "eh-test", "exchange-rates", "reits", "yield-spread"
    ],
    /,
    *,
    part: Literal["all", "estimates", "forecasts"] = "all",
    data: Annotated[Path | None, Parameter(env_var="TERMZOO_DATA")] = None,
    draws: int | None = None,
    cores: int | None = None,
    seed: int = 1,
    output: Path | None = None,
    overwrite: bool = False,
) -> None:
    """Print a paper's tables beside ours, and draw its figures.

    Parameters
    ----------
    name
        Which paper.
    part
        For a paper with a long backtest, which half to run.
    data
        Folder with the papers' data. Without it, the nearest bundled set.
    draws
        Draws kept in each chain.
    cores
        Processes to use. The results do not depend on it.
    seed
        Seed of all randomness.
    output
        Folder for the tables and figures. By default termzoo-output/NAME.
    overwrite
        Replace earlier results in that folder.
    """
    from termzoo import _replicate

    folder = output or Path("termzoo-output") / name
    _replicate.run(name, _replicate.Options(data, draws, cores, seed, folder, overwrite, part))


@app.command(name="compile")
def compile_all(*, cores: int | None = None) -> None:
    """Compile every model's sampler now, so that no later fit waits for it.

    Parameters
    ----------
    cores
        Processes to use.
    """
    from termzoo._cli import _compile

    _compile.run(cores)


def _show_warning(message: Any, *details: Any, **more: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. A user's mistake gives one message and the exit status 1."""
    os.environ.setdefault("MPLBACKEND", "Agg")
    gc.set_threshold(50_000)  # imports and compilation make millions of objects that all survive
    atexit.register(gc.freeze)  # and sweeping them at exit would take over a second
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal may lack the letters of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(), rescuing():
            warnings.showwarning = _show_warning
            app(arguments)
    except (OSError, ValueError) as error:
        from termzoo.data import InputError

        if not isinstance(error, OSError | InputError):
            raise
        print(f"error: {error}", file=sys.stderr)
        return 1
    except MemoryError:
        print("error: Out of memory. Use fewer draws, series or dates.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
    return 0
