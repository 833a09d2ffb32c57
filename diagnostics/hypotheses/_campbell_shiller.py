"""The two single-equation tests of Campbell and Shiller (1991)."""

import pandas as pd
import scipy

from termzoo.data.calendars import whole_periods
from termzoo.data.checks import aligned, check_rows, checked_series
from termzoo.models.expectations import checked_months, checked_rates


def campbell_shiller(
    short: pd.Series, long: pd.Series, months: tuple[int, int], aged: pd.Series | None = None
) -> pd.DataFrame:
    """Regress later changes of each rate on the spread. The hypothesis puts both slopes at one.

    ``aged`` is the yield of the long bond once the short one has matured. Without it the long
    yield stands in, which biases that slope upwards. Standard errors are Newey-West, over the
    periods by which the observations overlap; they are too small when those are many.
    """
    from statsmodels.regression.linear_model import OLS

    rates = checked_rates(short, long)
    frame = rates["short"]
    m, n = whole_periods(checked_months(months, frame.index), frame.index)
    check_rows(frame, n + 10, "Use a longer sample or a shorter maturity.")
    later = rates["long"] if aged is None else aligned(checked_series(aged, "aged"), frame, "aged")
    near, far, sold = (table.iloc[:, 0] for table in (frame, rates["long"], later))
    rolled = sum(near.shift(-ahead) for ahead in range(0, n, m)) * m / n
    regressions = {
        "short rate": (rolled - near, far - near, n - m - 1),
        "long rate": (sold.shift(-m) - far, (far - near) * m / (n - m), m - 1),
    }
    table = {}
    for name, (y, x, overlap) in regressions.items():
        design = x.to_frame("slope").assign(intercept=1.0)
        fit = OLS(y, design, missing="drop").fit(cov_type="HAC", cov_kwds={"maxlags": overlap})
        slope, error = fit.params["slope"], fit.bse["slope"]
        p_value = 2 * scipy.stats.norm.sf(abs(slope - 1) / error)
        table[name] = fit.params["intercept"], slope, error, p_value, int(fit.nobs)
    columns = ["intercept", "slope", "slope_se", "p_value", "observations"]
    return pd.DataFrame.from_dict(table, "index", columns=columns).rename_axis("change in")
