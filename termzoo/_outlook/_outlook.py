"""From a curve to its outlook."""

import html
import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
import xarray as xr

from termzoo import __version__, _gaps, _plausibility
from termzoo import _words as words
from termzoo._options import Curve, Reading
from termzoo._outlook import _charts, _trust
from termzoo._outlook._answer import Answer, consequence
from termzoo._outlook._premium import Premium
from termzoo._outlook._record import Record, first_origin, run_record
from termzoo._outlook._source import Source, collected, read_source
from termzoo._report import Report
from termzoo.data.calendars import months_per_period
from termzoo.data.core import DataWarning, InputError, check_choice, check_count, write_whole
from termzoo.diagnostics import Backtest
from termzoo.models import Condition, ForwardRateVAR, save
from termzoo.models.analysis import read_scenario
from termzoo.models.core import check_horizon
from termzoo.models.running import keeping

PAGE, _TABLE, _FIT = "outlook.html", "forecast.csv", "fit.nc"
_FILES = (PAGE, _TABLE, _FIT, _gaps.FILLED)
_AVERAGES = (
    "These rates are averages over each period. Changes in averages are correlated by construction, "
    "which flatters any model against the random walk."
)

type _Path = str | os.PathLike[str]
type _Paths = Mapping[Any, Sequence[float]] | pd.DataFrame


class Outlook:
    """A forecast of a yield curve, and the page that shows it. ``outlook`` makes one.

    Printing it gives the answer in a few sentences, and a notebook displays the page.

    Attributes
    ----------
    model, idata : the ``ForwardRateVAR`` and its draws.
    forecast, scenario : as ``forecast`` and ``conditional_forecast`` give them. The second may be None.
    filled : the mean, median and 90% range of each missing yield, or None if none is missing.
    premium : the longest ``yield`` by date, its term ``premium`` with the ``lower`` and ``upper`` end of
        the 90% range, and the premium by ``acm``. An estimate that was not made has no column.
    record : the ``Backtest`` on this curve, or None.
    """

    def __init__(
        self,
        source: Source,
        model: ForwardRateVAR,
        idata: xr.DataTree,
        horizon: int,
        given: Any,
        seed: int,
        shocks: Any = None,
    ) -> None:
        self.model, self.idata, self._source, self._seed = model, idata, source, seed
        self.forecast = model.forecast(idata, horizon)
        self.scenario: xr.Dataset | None = None
        self.record: Backtest | None = None
        self.filled = _gaps.filled_table(model, idata)
        self._answer, self._other = Answer(self.forecast, self.filled), None
        self._stated = _plausibility.checked(model, given, horizon, shocks)
        self._shocks, self._doubts = shocks, list[str]()
        if self._stated is not None:
            with collected(self._doubts):
                self.scenario = model.conditional_forecast(idata, given, horizon, shocks=shocks)
            self._other = Answer(self.scenario, self.filled)
        self._alarms, self._premium = _trust.faults(idata), Premium(self._answer)

    @property
    def premium(self) -> pd.DataFrame:
        return self._premium.table.copy()

    @property
    def table(self) -> pd.DataFrame:
        """The mean, median and 90% range by date and maturity, and those of any scenario."""
        if self._other is None:
            return self._answer.table.copy()
        other = self._other.table.drop(columns="horizon").add_prefix("scenario_")
        return self._answer.table.join(other)

    @property
    def probabilities(self) -> pd.DataFrame:
        """The baseline's chances of a higher or lower short rate and an inverted curve, by date."""
        return self._answer.probabilities()

    def _scenario(self) -> list[str]:
        if self._stated is None or self._other is None:
            return []
        said = _plausibility.sentences(self._stated, self.scenario, self._shocks)
        return said + consequence(self._answer, self._other, self._stated.wanted)

    def _scores(self) -> Record | None:
        return None if self.record is None else Record(self.record, self._answer)

    def __repr__(self) -> str:
        scores = self._scores()
        record = [] if scores is None else scores.sentences()
        record += [_AVERAGES] * self._source.averages
        answer = self._answer
        gaps = [_gaps.account(answer.observed), *answer.gap_sentences()]
        parts = [
            answer.sentences(),
            gaps * (self.filled is not None),
            self._scenario(),
            self._premium.sentences(),
            record,
            self._alarms,
        ]
        return "\n".join(" ".join(part) for part in parts if part)

    @cached_property
    def _fixed(self) -> dict[str, Any]:
        """What the record does not change."""
        answer, conditioned, conditions = self._answer, [], []
        if self._stated is not None:
            conditioned = answer.history.columns[self._stated.weights.any(axis=(0, 1))].tolist()
            conditions = list(_plausibility.rows(self._stated, self.scenario))
        return _charts.forecast_charts(answer, self._other, conditioned) | {
            "bound": _trust.bound_sentence(self.model, self.idata, answer),
            "conditions": conditions,
            "named": self._shocks is not None,
            "doubts": self._doubts,
            "gaps": _gaps.account(answer.observed),
            "sampler": _trust.details(self.idata),
        }

    @property
    def html(self) -> str:
        """The page, as one document that loads nothing from outside."""
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("termzoo._outlook", "."),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters |= {"rate": words.rate, "span": words.span, "chance": words.chance}
        scores = self._scores()
        return environment.get_template("page.html").render(
            self._fixed,
            source=self._source,
            answer=self._answer,
            other=self._other,
            scenario=self._scenario(),
            premium=self._premium,
            premium_charts=_charts.premium_charts(self._premium) if self._premium.exists else [],
            record=scores,
            record_charts=[] if scores is None else _charts.record_charts(scores),
            too_short=first_origin(self._answer) is None,
            averages=_AVERAGES * self._source.averages,
            alarms=self._alarms,
            replaced=list(self.model.priors.given),
            seed=self._seed,
            version=__version__,
        )

    def _repr_html_(self) -> str:
        size = "width: 100%; height: 80vh; border: 0"
        return f'<iframe sandbox style="{size}" srcdoc="{html.escape(self.html)}"></iframe>'

    def _write_tables(self, report: Report) -> None:
        report.csv(_TABLE, self.table)
        report.csv_if_any(_gaps.FILLED, self.filled)

    def _write_page(self, folder: Path) -> None:
        write_whole(folder / PAGE, self.html.encode("utf-8", "replace"))

    def save(self, folder: _Path, *, overwrite: bool = False) -> Path:
        """Write outlook.html, forecast.csv, fit.nc and any filled.csv, and give the page's path."""
        report = Report(Path(folder), _FILES, overwrite)
        save(self.idata, report.path(_FIT))
        self._write_tables(report)
        self._write_page(report.folder)
        return report.folder / PAGE


def _horizon(yields: pd.DataFrame, given: Any) -> int:
    """Give a year, or more if the scenario reaches further."""
    year = 12 // months_per_period(yields.index)
    if _plausibility.is_empty(given):
        return year
    used = read_scenario(yields, given, None).weights.any(axis=(0, 2))
    return max(year, int(np.flatnonzero(used).max(initial=0)) + 1)


def _source(yields: Any, missing: str) -> Source:
    if isinstance(yields, Source):
        return yields
    if not isinstance(yields, pd.DataFrame):
        paths = [] if yields is None else yields if isinstance(yields, list | tuple) else [yields]
        if not all(isinstance(path, str | os.PathLike) for path in paths):
            raise InputError("Give a table with a column for each maturity, or the path of a file.")
        yields = [Path(path) for path in paths]
    return read_source(yields, Reading(), Curve(), None, None, missing)


def outlook(
    yields: pd.DataFrame | _Path | Sequence[_Path] | None = None,
    *,
    horizon: int | None = None,
    given: Condition | _Paths | Sequence[Condition | _Paths] | None = None,
    shocks: Any = None,
    missing: str = "keep",
    record: bool = True,
    premium_band: bool | None = None,
    lower_bound: str | float | None = "auto",
    priors: Mapping[str, Any] | None = None,
    output: _Path | None = None,
    overwrite: bool = False,
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    cores: int | None = None,
    random_seed: int = 1,
    progressbar: bool = True,
) -> Outlook:
    """Forecast a yield curve with ``ForwardRateVAR``, and lay the result out on one page.

    Parameters
    ----------
    yields : a table of yields in percent, or files to read. By default, the bundled US rates. Daily
        data become month ends, and par yields that are named as such become zero-coupon yields.
    horizon : periods to forecast, by default a year or as far as the scenario reaches.
    given, shocks : a scenario to show beside the baseline, and the maturities whose shocks meet it,
        as ``conditional_forecast`` takes them.
    missing : "keep" has the model estimate gaps, late starts and a ragged last row, and leaves out a
        maturity that is mostly absent or ended over a year ago. "cut" uses only complete dates.
    record : whether to refit at each date of the last ten years, to show how the model has done.
    premium_band : whether to fit a second model, for a term premium with a range. By default it is
        fitted if ``record`` is true.
    lower_bound, priors : as for the model.
    output : a folder for the files that ``Outlook.save`` writes. ``overwrite`` replaces earlier ones.
    draws, tune, chains, cores, random_seed : as for ``fit``.
    """
    source = _source(yields, check_choice("missing", missing, ("keep", "cut")))
    factory = partial(ForwardRateVAR, lower_bound=lower_bound, priors=priors)
    check_horizon(horizon := _horizon(source.yields, given) if horizon is None else horizon)
    check_count("random_seed", random_seed, 0)
    alarms: list[str] = []
    with collected(alarms):
        warnings.simplefilter("ignore", DataWarning)  # the source has given these
        model = factory(source.yields)
    shocks = shocks if shocks is None or np.ndim(shocks) else [shocks]
    _plausibility.checked(model, given, horizon, shocks)
    if output is not None:
        Report(Path(output), _FILES, overwrite)
    if progressbar:  # PyMC's own bars are a table of the sampler's statistics
        print("Fitting the model. The first run also compiles it.", file=sys.stderr)
    options: dict[str, Any] = {"cores": cores, "random_seed": random_seed}
    idata = model.fit(draws, tune=tune, chains=chains, progressbar=False, **options)
    saved = None if output is None else Path(output) / _FIT
    if saved is not None:
        with keeping(idata):
            save(idata, saved)
    with keeping(idata, saved):
        result = Outlook(source, model, idata, horizon, given, random_seed, shocks)
        result._alarms += alarms
        if output is not None:  # now, so that stopping the record loses nothing else
            result._write_tables(Report(Path(output)))
            result._write_page(Path(output))
        if record if premium_band is None else premium_band:
            result._premium.add_band(draws=draws, tune=tune, chains=chains, **options)
            if output is not None:
                result._write_page(Path(output))
        if record and first_origin(result._answer) is not None:
            options |= {"cache": None if output is None else Path(output) / "cache"}
            result.record = run_record(factory, result._answer, progressbar=progressbar, **options)
            if output is not None:
                result._write_page(Path(output))
    return result
