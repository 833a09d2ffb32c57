"""What a fit carries so that its model can be rebuilt: a JSON description, and the data."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from termzoo.data.calendars import NUMBER, as_index

FORMAT_VERSION = 1
FORMAT_KEY, MODEL_KEY, DATA_GROUP = "termzoo_format", "termzoo_model", "model_data"


def fingerprint(data: Mapping[str, pd.DataFrame]) -> str:
    """Hash the names, months and numbers of some tables."""
    digest = hashlib.sha256()
    for name, frame in data.items():
        index = frame.index
        months = (index.strftime("%Y-%m") if index.dtype.kind == "M" else index).tolist()
        digest.update(json.dumps([name, frame.columns.tolist(), months], default=str).encode())
        digest.update(frame.fillna(float("inf")).to_numpy("<f8").tobytes())
    return digest.hexdigest()


def attach_record(
    idata: xr.DataTree, description: dict[str, Any], data: Mapping[str, pd.DataFrame]
) -> None:
    columns = {name: frame.columns.tolist() for name, frame in data.items()}
    record = description | {"columns": columns, "fingerprint": fingerprint(data)}
    idata.attrs.update({FORMAT_KEY: FORMAT_VERSION, MODEL_KEY: json.dumps(record, default=str)})
    idata[DATA_GROUP] = xr.Dataset(
        {
            name: xr.DataArray(
                frame.to_numpy(),
                {f"{name}_date": frame.index.to_numpy(), f"{name}_column": list(map(str, frame))},
            )
            for name, frame in data.items()
        }
    )


def read_record(idata: xr.DataTree) -> dict[str, Any] | None:
    return json.loads(idata.attrs[MODEL_KEY]) if MODEL_KEY in idata.attrs else None


def read_data(idata: xr.DataTree, record: dict[str, Any]) -> dict[str, pd.DataFrame]:
    group = idata[DATA_GROUP]
    return {
        name: pd.DataFrame(
            group[name].to_numpy(),
            as_index(group[f"{name}_date"].to_index().rename(NUMBER)),
            columns,
        )
        for name, columns in record["columns"].items()
    }
