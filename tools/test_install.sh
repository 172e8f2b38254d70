#!/usr/bin/env bash
# Install the committed library from a wheel and from a git URL, with the newest dependencies and
# no QGIS, and run the manual's script on each.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset PYTHONPATH PROJ_DATA
cd "$work"
awk '/^```python/ && !seen++ {on = 1; next} /^```/ {on = 0} on' "$project/docs/library.md" >main.py
git clone --quiet "$project" clone

for source in wheel git; do
  python3 -m venv "$source"
  if [[ $source == wheel ]]; then
    wheel/bin/pip wheel --quiet --no-deps --wheel-dir dist ./clone
    wheel/bin/pip install --quiet dist/*.whl
  else
    git/bin/pip install --quiet "git+file://$project"
  fi
  "$source/bin/pip" list 2>/dev/null | grep -Ei '^(gravity|numpy|numba|scipy|rasterio)'
  "$source/bin/python" -W error::UserWarning main.py
  test -s map.tif -a -s report.html
  rm map.tif report.html
done
