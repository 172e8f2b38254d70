#!/usr/bin/env bash
# Run the tests on Debian sid's QGIS, in a system of its own under build/. Needs root.
# LATEST_SUITE chooses another Debian release.
# Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
suite=${LATEST_SUITE:-sid}
root=${LATEST_ROOT:-$PWD/build/$suite}

if [[ ! -e $root/ready ]]; then
  [[ -e $root/etc/debian_version ]] || debootstrap --variant=minbase "$suite" "$root"
  cp tools/setup.sh "$root/tmp/"
  chroot "$root" bash /tmp/setup.sh test
  chroot "$root" apt-get install -y -qq --no-install-recommends python3-pandas python3-xarray
  touch "$root/ready"
fi

rm -rf "$root/project"
mkdir "$root/project"
git ls-files -z --cached --others --exclude-standard |
  tar --null --ignore-failed-read -T - -c | tar -x -C "$root/project"
if [[ -n ${GRAVITY_TC_REFERENCE:-} ]]; then
  cp -ruT "$GRAVITY_TC_REFERENCE" "$root/reference"
  export GRAVITY_TC_REFERENCE=/reference
fi
# The host's pip fetches the test tools, so that its mirrors and certificates apply.
python=$(chroot "$root" python3 -c 'import platform; print(platform.python_version())')
if [[ ! -d $root/opt/tools ]]; then
  "${PIP:-.venv/bin/pip}" install --quiet --target "$root/opt/tools" --python-version "$python" \
    --only-binary :all: pytest pytest-qgis hypothesis bandit 'dask[distributed]'
fi
# Dask needs /proc. A mount namespace takes it away again when the tests end.
unshare --mount --mount-proc="$root/proc" chroot "$root" env -C /project QT_QPA_PLATFORM=offscreen PROJ_DATA=/usr/share/proj LANG=C.UTF-8 \
  PYTHONPATH=/project/core:/project:/opt/tools /usr/bin/python3 -m pytest "$@"
