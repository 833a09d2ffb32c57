import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import termzoo as tz

LOGS = np.log([[1.0, 4.0], [9.0, 1.0], [4.0, 4.0]])


@pytest.mark.parametrize("group", ["posterior", "constant_data"])
def test_a_separate_volatility_includes_what_earlier_series_pass_on(group):
    coords = {"date": [5, 6, 7], "series": ["a", "b"]}
    draws = {"chain": [0], "draw": [0, 1]}
    loadings = xr.DataArray([0.5], dims="link")
    groups = {
        "posterior": xr.Dataset({"log_variance": xr.DataArray(LOGS, coords).expand_dims(draws)}),
        "constant_data": xr.Dataset(),
    }
    groups[group]["loadings"] = loadings.expand_dims(draws) if group == "posterior" else loadings
    first, second = tz.diagnostics.plot_volatility(xr.DataTree.from_dict(groups)).axes
    np.testing.assert_allclose(first.lines[0].get_xydata(), [[5, 1], [6, 3], [7, 2]])
    np.testing.assert_allclose(second.lines[0].get_ydata() ** 2, [4.25, 3.25, 5.0])
    assert second.get_title("left") == "b"
    plt.close("all")
