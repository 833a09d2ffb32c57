import numpy as np
import pandas as pd
import pytest

import termzoo as tz

TABLE = pd.DataFrame(
    {"YEAR": [2019, 2019], "QUARTER": [1, 4], "TBILL4": [2.5, 1.5], "TBILL6": [2.7, np.nan]}
    | {"BILL10": [2.8, np.nan], "TBONDB": [3.2, 2.0], "TBILL2": [2.4, 1.6]}
)


def test_each_forecast_gets_its_window_its_publication_and_continuous_compounding():
    found = tz.data.spf_surveys(TABLE, ["TBILL4", "TBILL6", "BILL10", "tbondb"])
    assert found.iloc[:, :4].astype(str).to_numpy().tolist() == [
        ["2019-02-26", "2019-07-01", "2019-09-30", "3"],
        ["2019-02-26", "2020-01-01", "2020-03-31", "3"],
        ["2019-02-26", "2019-03-01", "2028-12-31", "3"],
        ["2019-02-26", "2020-01-01", "2020-12-31", "120"],
        ["2019-11-26", "2020-04-01", "2020-06-30", "3"],
        ["2019-11-26", "2020-01-01", "2020-12-31", "120"],
    ]
    assert np.exp(-found["value"][0] / 100 * 91 / 365) == pytest.approx(1 - 0.025 * 91 / 360)
    assert np.exp(found["value"][3] / 100) == pytest.approx(1.016**2)


def test_the_quarters_may_be_the_index_and_the_file_may_be_read_as_published(tmp_path):
    dated = TABLE.iloc[:, 2:].set_axis(pd.to_datetime(["2019-01-01", "2019-10-01"]))
    pd.testing.assert_frame_equal(tz.data.spf_surveys(dated), tz.data.spf_surveys(TABLE))
    whole = pd.concat([TABLE] * 2).assign(QUARTER=[1, 2, 3, 4])
    whole.to_csv(tmp_path / "spf.csv", index=False, na_rep="#N/A")
    found = tz.data.spf_surveys(tz.data.read(tmp_path / "spf.csv"))
    pd.testing.assert_frame_equal(found, tz.data.spf_surveys(whole))


@pytest.mark.parametrize(
    ("table", "columns", "said"),
    [
        (TABLE, "TBILL2", "no forecast of a rate over a future window"),
        (TABLE, "TBILL3", "no column TBILL3"),
        (TABLE, [], "columns is empty"),
        (TABLE.assign(QUARTER=1), "TBILL4", "several rows for 2019Q1"),
        (TABLE.assign(QUARTER=5), "TBILL4", "QUARTER from 1 to 4"),
    ],
)
def test_bad_input(table, columns, said):
    with pytest.raises(tz.InputError, match=said):
        tz.data.spf_surveys(table, columns)
