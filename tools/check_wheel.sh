#!/usr/bin/env bash
# Install the wheel with no extras, away from the checkout, and use it there.
# With an argument, such as git+file://$PWD, install that in its place.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
unset PYTHONPATH PANEL_EFFECTS_DATA

if [ $# -eq 0 ]; then
  # By way of the source archive, so a stale build/ cannot supply a file.
  "$root/.venv/bin/python" -m build --outdir dist "$root" >build.log 2>&1 ||
    { cat build.log; exit 1; }
  set -- dist/*.whl
fi
"$root/.venv/bin/python" -m venv env
env/bin/pip install --quiet "$1"

env/bin/python - <<'PY'
from importlib import resources, util

import panel_effects as pe

for name in ("py.typed", "__init__.pyi"):
    assert (resources.files(pe) / name).is_file()
assert not any(map(util.find_spec, ["torch", "dask", "nbdev"]))
pe.datasets.castle().to_csv("castle.csv", index=False)
PY
env/bin/panel-effects demo --report demo.html >/dev/null
env/bin/python -m panel_effects analyze castle.csv --unit state --time year \
  --outcome l_homicide --treatment post --report analysis.html >/dev/null
grep -q "95% interval" demo.html
grep -q "95% interval" analysis.html
echo "The installed package works."
