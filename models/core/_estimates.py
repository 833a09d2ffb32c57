"""The results of maximum likelihood, of classical tests and of Bayes factors."""

import json
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from termzoo.data.core import as_html
from termzoo.models.core._record import MODEL_KEY


def p_value_text(p_value: float, hypothesis: str) -> str:
    """Say in a sentence what a p-value makes of a hypothesis."""
    if np.isnan(p_value):
        return f"There is no p-value, so nothing can be said about {hypothesis}."
    if p_value >= 0.05:
        return f"At the 5% level the test does not reject {hypothesis}. That does not prove it."
    return f"At the {1 if p_value < 0.01 else 5}% level the test rejects {hypothesis}."


class ChiSquaredTest(NamedTuple):
    """A statistic, its degrees of freedom, and the chance of a larger one under the hypothesis."""

    statistic: float
    dof: int
    p_value: float

    @classmethod
    def of(cls, statistic: Any, dof: int) -> "ChiSquaredTest":
        return cls(float(statistic), dof, float(scipy.stats.chi2.sf(statistic, dof)))

    def _repr_html_(self) -> str:
        table = pd.DataFrame([self._asdict()], ["chi-squared"])
        return as_html("Chi-squared test", table, p_value_text(self.p_value, "its null hypothesis"))


def kass_raftery(twice_log_factor: float) -> str:
    """Put 2 ln B into the words of Kass and Raftery (1995)."""
    words = ("barely worth a mention", "positive", "strong", "very strong")
    strength = words[np.searchsorted([2, 6, 10], abs(twice_log_factor))]
    return f"{strength}, {'for' if twice_log_factor >= 0 else 'against'}"


@dataclass(frozen=True)
class MLEResult:
    """A maximum of the likelihood.

    Attributes
    ----------
    loglike : the log likelihood, constants included.
    estimates, standard_errors : labelled like the posterior. The errors come from the Hessian, and
        are NaN for a parameter that has run to the edge of its range.
    covariance : of all the estimates, under the labels of ``summary``.
    parameters : how many numbers were estimated.
    other_maxima : the lower local maxima that the search met, highest first.
    """

    loglike: float
    estimates: xr.Dataset
    standard_errors: xr.Dataset
    covariance: pd.DataFrame
    parameters: int
    converged: bool
    other_maxima: tuple["MLEResult", ...] = field(repr=False)
    _record: dict[str, Any] = field(repr=False)  # which model this is a fit of
    _sample: str = field(repr=False)  # a hash of the observations

    def summary(self) -> pd.DataFrame:
        """Give one row for each number estimated."""
        errors = flattened(self.standard_errors)
        return pd.DataFrame({"estimate": flattened(self.estimates), "standard_error": errors})

    def _repr_html_(self) -> str:
        model = json.loads(self._record.get(MODEL_KEY, "{}")).get("model", "a model")
        table = self.summary().rename_axis("parameter")
        text = f"The log likelihood is {self.loglike:,.2f}, with {self.parameters} free parameters."
        if not self.converged:
            text += " The search did not reach a maximum, so do not rely on these numbers."
        if self.other_maxima:
            text += (
                f" The search met other maxima, the highest at {self.other_maxima[0].loglike:,.2f}."
                " They are in .other_maxima."
            )
        note = "About two standard errors on each side of an estimate make a 95% interval."
        if table["standard_error"].isna().any():
            note += " An estimate at the edge of its range has no standard error."
        title = f"Maximum likelihood for {model.rpartition('.')[2]}"
        return as_html(title, text, table, f"{note} The table is .summary().")


def flattened(dataset: xr.Dataset) -> pd.Series:
    """List every number under a label such as ``lambda_q[1]``."""
    numbers = {}
    for name, values in dataset.items():
        for index in np.ndindex(values.shape):
            at = ", ".join(
                str(values[d][i].item()) for d, i in zip(values.dims, index, strict=True)
            )
            numbers[f"{name}[{at}]" if at else name] = values[index].item()
    return pd.Series(numbers)
