from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import termzoo as tz
from support.curves import short_sample

YIELDS, ACM = short_sample(), partial(tz.acm, factors=3)
QUICK = {"cores": 1, "progressbar": False}
pytestmark = pytest.mark.filterwarnings(
    "ignore::termzoo.ModelWarning",
    "ignore::termzoo.DataWarning",
    "ignore::termzoo.ConvergenceWarning",
)


def test_each_date_has_the_estimate_from_the_data_up_to_it_and_failures_are_named():
    with pytest.warns(tz.ModelWarning, match="1 of 4 dates have no estimate.*12 rows"):
        found = tz.real_time_premia(ACM, YIELDS, start="1990-12", every=36, **QUICK)
    then, final = (found[name].to_pandas() for name in ("real_time", "final"))
    np.testing.assert_allclose(then.iloc[2], ACM(YIELDS[:"1996"]).term_premium.iloc[-1])
    np.testing.assert_allclose(final, ACM(YIELDS).term_premium.loc[final.index])
    assert then.iloc[0].isna().all()
    assert found["correlation"].sel(maturity=120) == pytest.approx(then[120].corr(final[120]))
    assert found["rms_gap"].sel(maturity=120) == pytest.approx(
        ((then - final)[120] ** 2).mean() ** 0.5
    )


def test_later_yields_and_the_number_of_cores_change_no_real_time_band():
    run = partial(
        tz.real_time_premia, partial(tz.AffineModel, dynamics="estimated"), progressbar=False
    )
    options = {"start": "1997-12", "end": "1998-12", "every": 12, "draws": 40, "tune": 40}
    found = run(YIELDS, cores=1, **options)
    other = run(YIELDS.add(0.3 * (YIELDS.index > "1999"), axis=0), cores=2, **options)
    names = ["real_time", "real_time_lower", "real_time_upper", "r_hat"]
    xr.testing.assert_equal(found[names], other[names])
    assert (found["final"] != other["final"]).all()
    assert (found["real_time_lower"] < found["real_time_upper"]).all()
    (axes,) = tz.diagnostics.plot_premium(found, 60).axes
    np.testing.assert_allclose(axes.lines[1].get_ydata(), found["real_time"].sel(maturity=60))
    plt.close("all")


@pytest.mark.parametrize(
    ("model", "start", "said"),
    [
        (ACM, "2005", "No date lies between"),
        ("acm", "1999", "must be a function"),
        (lambda yields: yields, "1999", "gave a DataFrame"),
        (lambda yields: ACM(YIELDS), "1998", "Every date failed.*another date"),
    ],
)
def test_bad_input(model, start, said):
    with pytest.raises(tz.InputError, match=said):
        tz.real_time_premia(model, YIELDS, start=start, every=12, **QUICK)
