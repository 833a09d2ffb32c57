#!/usr/bin/env bash
# Build a wheel, install it with only its declared dependencies, and run the main job elsewhere.
set -euo pipefail
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

.venv/bin/python -m build --outdir "$work" > "$work/build.log" 2>&1 || { cat "$work/build.log"; exit 1; }
.venv/bin/python -m venv "$work/venv"
cd "$work"
venv/bin/pip install --quiet --constraint "$root/constraints.txt" termzoo-*.whl
venv/bin/termzoo outlook
for file in fit.nc forecast.csv outlook.html; do test -s "termzoo-output/$file"; done
