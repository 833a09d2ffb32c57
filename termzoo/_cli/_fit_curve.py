"""The work of ``termzoo fit-curve``."""

import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from termzoo import _inputs, data, diagnostics
from termzoo._options import Curve
from termzoo._report import Report
from termzoo.data.parametric import checked_months, parameter_columns

FILES = ("parameters.csv", "yields.csv", "forwards.csv", "errors.csv", "curve.png")
_FORMS = {"svensson": "Svensson's form", "nelson_siegel": "Nelson and Siegel's", "none": "no curve"}


def fitted(frame: pd.DataFrame, options: Curve, settings: dict[str, Any]) -> data.ParametricCurve:
    curve = _inputs.quoted_curve(frame, options, convert_par=False)
    if options.maturities is not None:
        curve = _inputs.named_maturities(curve, options.maturities)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "This looks like a slip")  # said once already
        return data.fit_curve(curve, **settings)


def has_only_parameters(frame: pd.DataFrame) -> bool:
    named = sum(map(len, parameter_columns(frame).values()))
    return named > 0 and frame.notna().any().sum() - named < 4


def wanted_months(text: str | None) -> pd.Index | None:
    return None if text is None else checked_months([part.strip() for part in text.split(",")])


def write(curve: data.ParametricCurve, months: pd.Index | None, report: Report) -> None:
    data.write(curve.parameters.assign(form=curve.form), report.path("parameters.csv"))  # unrounded
    yields = curve.yields(months)
    with warnings.catch_warnings(action="ignore", category=data.DataWarning):  # said once already
        forwards = curve.forwards(months)
    report.csv("yields.csv", yields.rename(columns="Zero {}M".format))
    report.csv("forwards.csv", forwards.rename(columns="Forward {}M".format))
    errors = None if curve.observed is None else curve.errors
    report.csv_if_any("errors.csv", errors)
    report.figure("curve.png", diagnostics.plot_curve(curve))
    last = yields.dropna(how="all").index[-1]
    counts = " and ".join(
        f"{n} with {_FORMS[form]}" for form, n in curve.form.value_counts().items()
    )
    report.say(f"Dates: {counts}.")
    if errors is not None:
        date, worst = errors.abs().stack().idxmax()
        report.say(
            f"The {curve.quotes} yields are missed by {100 * (errors**2).mean(axis=None) ** 0.5:.2f} basis "
            f"points (root mean square), and by {100 * errors.abs().max(axis=None):.2f} at most, at "
            f"{worst} months on {date:%Y-%m-%d}."
        )
    table = pd.DataFrame({"zero-coupon": yields.loc[last], "forward": forwards.loc[last]})
    report.table(f"The curve of {last:%Y-%m-%d}, in percent", table.rename_axis("months"))
    report.close()


def run(
    frame: pd.DataFrame,
    options: Curve,
    settings: dict[str, Any],
    at: str | None,
    published: bool,
    compounding: int | None,
    output: Path,
    overwrite: bool,
) -> None:
    months, report = wanted_months(at), Report(output, FILES, overwrite)
    if published or has_only_parameters(frame):
        report.say("The curves are those of the file's own parameters.")
        curve = data.curve_from_parameters(frame, compounding=compounding)
    elif compounding is not None:
        raise data.InputError("--compounding is for published parameters. Leave it out.")
    else:
        if parameter_columns(frame):
            report.say("Fitting the file's yields. Add --published to use its own parameters.")
        curve = fitted(frame, options, settings)
    write(curve, months, report)
