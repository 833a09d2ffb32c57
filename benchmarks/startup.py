"""The waits for a first outlook and forecast with nothing compiled, and for a new process."""

import os
import subprocess
import sys
import tempfile

from measure import timed

FIRST_DRAW = """
import termzoo as tz
model = tz.NoArbitrageVAR(tz.data.load("us_yields"))
model.fit(1, tune=0, chains=1, progressbar=False, compute_convergence_checks=False)
"""


def seconds(folder, *arguments):
    caches = {
        "NUMBA_CACHE_DIR": f"{folder}/numba",
        "PYTENSOR_FLAGS": f"base_compiledir={folder}/graphs",
    }
    options = {"cwd": folder, "env": os.environ | caches, "capture_output": True}
    return timed(lambda: subprocess.run([sys.executable, *arguments], check=True, **options))[1]


with tempfile.TemporaryDirectory() as folder:
    outlook = folder, "-m", "termzoo", "outlook", "--overwrite"
    first, second = seconds(*outlook), seconds(*outlook, "--no-record")
    print(f"termzoo outlook, first run {first:.0f} s, second without its record {second:.0f} s")

with tempfile.TemporaryDirectory() as folder:
    forecast = folder, "-m", "termzoo", "forecast", "--overwrite"
    first, second = seconds(*forecast), seconds(*forecast)
    print(f"termzoo forecast, first run {first:.0f} s, second {second:.0f} s")
    print(f"termzoo --help {seconds(folder, '-m', 'termzoo', '--help'):.2f} s")
    seconds(folder, "-c", FIRST_DRAW)
    print(f"a new process to its first draw {seconds(folder, '-c', FIRST_DRAW):.1f} s")
