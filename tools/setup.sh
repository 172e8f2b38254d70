#!/usr/bin/env bash
# Install whichever of the Debian packages for one job are missing.
# Usage: setup.sh qgis|test|bench|latest
set -euo pipefail

packages=(qgis python3-qgis python3-numba python3-rasterio python3-pyproj python3-scipy
  python3-matplotlib libopenblas0-pthread)
case "$1" in
  test) packages+=(python3-venv python3-openpyxl git xvfb xauth qttools5-dev-tools poppler-utils
    gpsbabel) ;;
  bench) packages+=(python3-venv gmt) ;;
  latest) packages+=(debootstrap) ;;
esac

if ! command -v dpkg-query >/dev/null; then
  echo "This isn't Debian or Ubuntu. Install the equivalents of: ${packages[*]}" >&2
  exit 0
fi
missing=()
for package in "${packages[@]}"; do
  [[ $(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
    missing+=("$package")
done
if ((${#missing[@]})); then
  as_root=(env DEBIAN_FRONTEND=noninteractive)
  ((EUID == 0)) || as_root=(sudo "${as_root[@]}")
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" apt-get install -y -qq --no-install-recommends "${missing[@]}"
fi
