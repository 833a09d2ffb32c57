"""Run the benchmarks: python benchmarks/run.py [NAME ...]

Each runs in a process of its own, on one BLAS thread, and times termzoo beside its baseline.
"""

import os
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent

if __name__ == "__main__":
    names = sys.argv[1:] or sorted(
        p.stem for p in HERE.glob("*.py") if p.stem not in ("run", "measure", "forecast_rule")
    )
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    for name in names:
        print(f"\n== {name}", flush=True)
        subprocess.run([sys.executable, HERE / f"{name}.py"], env=environment, check=True)
