"""The flags and help of the other commands. Their work is imported when they run."""

from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from termzoo._options import CURVE, READING, Curve, Reading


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
    curve: Curve = CURVE,
    reading: Reading = READING,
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


def read(
    file: Path,
    /,
    *more: Path,
    output: Path | None = None,
    overwrite: bool = False,
    curve: Curve = CURVE,
    reading: Reading = READING,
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
    scheduler: str | None = None,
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
        Draws kept in each chain. For eh-test, the replications for the bias inside each of 399.
    cores
        Processes to use. The results do not depend on it.
    scheduler
        Address of a Dask scheduler, to run the backtests and the bootstrap tests there instead.
    seed
        Seed of all randomness.
    output
        Folder for the tables and figures. By default termzoo-output/NAME.
    overwrite
        Replace earlier results in that folder.
    """
    from termzoo import _replicate
    from termzoo.models.running import dask_executor

    folder = output or Path("termzoo-output") / name
    with dask_executor(scheduler) as executor:
        options = _replicate.Options(data, draws, cores, seed, folder, overwrite, part, executor)
        _replicate.run(name, options)


def compile_all(*, cores: int | None = None) -> None:
    """Compile every model's sampler now, so that no later fit waits for it.

    Parameters
    ----------
    cores
        Processes to use.
    """
    from termzoo._cli import _compile

    _compile.run(cores)
