#!/usr/bin/env bash
# Run the tests on Python 3.13 with the lowest declared versions, and open saved fits in ArviZ 0.23.
set -euo pipefail
work=build/oldest
python=${OLDEST_PYTHON:-python3.13}

.venv/bin/python -m venv "$work/tools"
"$work/tools/bin/pip" install --quiet uv
uv="$work/tools/bin/uv --quiet"

$uv venv --clear --python "$python" "$work/arviz"
$uv pip install --python "$work/arviz" "arviz==0.23.*"
"$work/arviz/bin/python" - tests/{fixtures,releases}/*/*.nc <<'END'
import sys
import arviz as az

for path in (path for path in sys.argv[1:] if not path.endswith("Backtest.nc")):
    idata = az.from_netcdf(path)
    assert isinstance(idata, az.InferenceData) and len(az.summary(idata, kind="stats")), path
print("The saved fits open in ArviZ", az.__version__)
END

$uv venv --clear --python "$python" "$work/venv"
$uv pip compile --python "$work/venv" --upgrade --resolution lowest-direct pyproject.toml -o "$work/pins.txt"
$uv pip install --python "$work/venv" --compile-bytecode --constraint "$work/pins.txt" --editable ".[dev]"
"$work/venv/bin/pytest" -q -n 2 --dist loadfile "$@"
