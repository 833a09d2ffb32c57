"""The wait for a first forecast with nothing compiled, and for a first draw in a new process."""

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

with tempfile.TemporaryDirectory() as folder:
    caches = {
        "NUMBA_CACHE_DIR": f"{folder}/numba",
        "PYTENSOR_FLAGS": f"base_compiledir={folder}/graphs",
    }

    def seconds(*arguments):
        options = {"cwd": folder, "env": os.environ | caches, "capture_output": True}
        return timed(lambda: subprocess.run([sys.executable, *arguments], check=True, **options))[1]

    forecast = "-m", "termzoo", "forecast", "--overwrite"
    print(
        f"termzoo forecast, first run {seconds(*forecast):.0f} s, second {seconds(*forecast):.0f} s"
    )
    print(f"termzoo --help {seconds('-m', 'termzoo', '--help'):.2f} s")
    seconds("-c", FIRST_DRAW)
    print(f"a new process to its first draw {seconds('-c', FIRST_DRAW):.1f} s")
