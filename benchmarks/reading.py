"""Reading a large CSV beside pandas, and the cost of refusing an oversized file of each format."""

import gzip
import io
import struct
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import seconds_each

import termzoo as tz

REFUSAL = """
import re, sys, time, termzoo as tz
read, start = tz.data.read, time.perf_counter()
try:
    read(sys.argv[1])
except tz.InputError as error:
    peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1000
    print(f"{time.perf_counter() - start:5.2f} s {peak:4.0f} MB", str(error).partition(": ")[2][:70])
"""


def daily(rows):
    values = np.random.default_rng(1).normal(0, 0.03, (rows, 100)).cumsum(axis=0) + 5
    values[: rows // 4, 60:] = np.nan
    dates = pd.date_range(end="2025-12-31", periods=rows, name="Date", unit="s")
    return pd.DataFrame(values, dates, [f"SERIES{i}" for i in range(100)]).round(10)


def zipped(**parts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def saved(method):
    buffer = io.BytesIO()
    getattr(pd.DataFrame(np.ones((900_000, 20), "i1")).add_prefix("a"), method)(buffer)
    return buffer.getvalue()


CELL = b'<table:table-cell office:value-type="float" table:number-columns-repeated="999"/>'
ODS = b'<table:table><table:table-row table:number-rows-repeated="999999">' + CELL
OVERSIZED = {
    "one line": lambda: b"1 " * 60_000_000,
    "spaces": lambda: (b"1985-01-31" + b" 1" * 2000 + b"\n") * 45_000,
    "commas": lambda: (b"1985-01-31" + b",1" * 2000 + b"\n") * 45_000,
    "gzip": lambda: gzip.compress(b"1" * 10**8, 1) * 30,
    "zip": lambda: zipped(**{"a.csv": b"1985-01,1\n" * 19_000_000}),
    "xlsx": lambda: zipped(
        **{"xl/workbook.xml": "", "xl/worksheets/a.xml": b"<c><v>1</v></c>" * 13_000_000}
    ),
    "xlsb": lambda: zipped(**{"xl/workbook.bin": bytes(150_000_000)}),
    "xls": lambda: b"\xd0\xcf\x11\xe0" + bytes(190_000_000),
    "ods": lambda: zipped(mimetype="", **{"META-INF/manifest.xml": "", "content.xml": ODS}),
    "rds": lambda: gzip.compress(b"X\n\0\0\0\2" + struct.pack(">d", 1) * 24_000_000, 1),
    "Stata": lambda: saved("to_stata"),
    "Parquet": lambda: saved("to_parquet"),
}

with tempfile.TemporaryDirectory() as folder:
    path, long = Path(folder) / "daily.csv", Path(folder) / "long.csv"
    daily(16_000).to_csv(path, na_rep="NA")
    daily(160_000).iloc[:, :10].to_csv(long, na_rep="NA")
    daily(16_000).iloc[:, :10].to_csv(short := Path(folder) / "short.csv", na_rep="NA")
    calls = {"ours": lambda: tz.data.read(path), "pandas": lambda: pd.read_csv(path)}
    times = seconds_each(calls | {p.stem: lambda p=p: tz.data.read(p) for p in (short, long)}, 5)
    print(
        f"ours {times['ours']:.2f} s, pandas {times['pandas']:.2f} s, ratio "
        f"{times['ours'] / times['pandas']:.1f}; with ten columns, ten times the dates cost "
        f"{times['long'] / times['short']:.1f} times as much"
    )
    for name, make in OVERSIZED.items() if sys.platform == "linux" else ():
        path.write_bytes(make())
        print(
            f"{name:9}",
            subprocess.check_output([sys.executable, "-c", REFUSAL, path], text=True),
            end="",
        )
