"""The waits before a first draw, beside those of the release, which is unpacked from git."""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import pandas as pd
from measure import timed

RELEASE, ROOT = "07f9997", Path(__file__).parents[1]
START = """
import json, resource, time, warnings
warnings.simplefilter("ignore")
import termzoo as tz
yields, times = tz.data.load("us_yields"), {}
def fit(name, build, draws=1):
    began = time.perf_counter()
    build().fit(draws, tune=0, chains=1, progressbar=False, compute_convergence_checks=False)
    times[name] = time.perf_counter() - began
"""
FIRST_DRAW = START + 'fit("", lambda: tz.NoArbitrageVAR(yields))'
TVP = START + 'fit("", lambda: tz.TVPVAR(yields.resample("QE").last()[[3, 24, 120]]))'
EDITS = """
import pymc as pm
model, prior = tz.NoArbitrageVAR, {"tightness": pm.Weibull.dist(2.0, 1.0)}
fit("five draws of a known shape", lambda: model(yields), 5)
fit("five draws of a known shape", lambda: model(yields), 5)
fit("other lags", lambda: model(yields, lags=2), 5)
fit("other maturities", lambda: model(yields.iloc[:, 1:6]), 5)
fit("a prior of a new family", lambda: model(yields, priors=prior), 5)
times["peak memory, MB"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
print(json.dumps(times))
"""
SWEEPS = """
import arviz as az, os
file = os.path.join(os.environ.get("TERMZOO_DATA", ""), "primiceri_quarterly.csv")
data = tz.data.read(file) if os.path.exists(file) else yields.resample("QE").last()[[3, 24, 120]]
fit("", lambda: tz.TVPVAR(data))
began = time.process_time()
idata = tz.TVPVAR(data).fit(random_seed=1, cores=1, progressbar=False, compute_convergence_checks=False)
used, peak = time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
rates = az.ess(idata.posterior["residual_sd"]) / used
found = {"median": float(rates.median()), "worst": float(rates.min())}
print(json.dumps({f"TVPVAR, ESS a second, {k}": v for k, v in found.items()} | {"TVPVAR, MB": peak}))
"""


def unpack_release(folder):
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    for name in ("data", "diagnostics", "models", "ops", "samplers"):
        shutil.move(folder / name, folder / "termzoo")
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder / "termzoo"], check=True)
    return {"PYTHONPATH": str(folder)}


def runner(folder, version):
    def run(caches, *arguments):
        """Give a process's output and seconds. Those with the same ``caches`` share them."""
        places = {"NUMBA_CACHE_DIR": f"{folder}/{caches}/numba"}
        places["PYTENSOR_FLAGS"] = f"base_compiledir={folder}/{caches}/graphs"
        options = {"cwd": folder, "env": os.environ | places | version, "capture_output": True}
        done, seconds = timed(
            lambda: subprocess.run([sys.executable, *arguments], check=True, **options)
        )
        return done.stdout, seconds

    folder.mkdir()
    return run


with tempfile.TemporaryDirectory() as temporary:
    folder = Path(temporary)
    runs = {"release": runner(folder / "old", unpack_release(folder / "source"))}
    runs["now"] = runner(folder / "new", {})
    forecast, table = ("a", "-m", "termzoo", "forecast", "--overwrite"), {name: {} for name in runs}
    for label, arguments, repeats in (
        ("the first forecast", forecast, 1),
        ("a second forecast", forecast, 2),
        ("a new process to its first draw", ("a", "-c", FIRST_DRAW), 3),
        ("the first TVPVAR to its first draw", ("b", "-c", TVP), 1),
    ):
        for _ in range(repeats):  # in turn, so that both meet the same machine
            for name, run in runs.items():
                table[name][label] = min(run(*arguments)[1], table[name].get(label, 1e9))
    for arguments in (("a", "-c", START + EDITS), ("b", "-c", START + SWEEPS)):
        for name, run in runs.items():
            table[name] |= json.loads(run(*arguments)[0])
    outlook = "c", "-m", "termzoo", "outlook", "--overwrite", "--no-record"
    for label, arguments in (
        ("the first outlook, without its record", outlook),
        ("a second outlook, without its record", outlook),
        ("termzoo compile", ("d", "-m", "termzoo", "compile")),
        ("termzoo --help", ("d", "-m", "termzoo", "--help")),
    ):
        table["now"][label] = runs["now"](*arguments)[1]
    table = pd.DataFrame(table)
    print(table.assign(ratio=table["now"] / table["release"]).round(2).to_string())
