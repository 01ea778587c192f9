#!/bin/bash
# Usage: windows-python.sh FOLDER NUMPY ARGUMENT...
#
# Runs Python for Windows under Wine, with numpy 1 or numpy 2. Each is built in FOLDER on first use, and again when
# this script changes. Needs Wine and micromamba. Give paths relative to the current folder.
set -euo pipefail

folder=$(realpath --canonicalize-missing "$1") numpy=$2
home=$folder/numpy$numpy
shift 2
source "$(dirname "$0")/environment.sh"

PYTHON=3.12
declare -A NUMPY=([1]='numpy~=1.26' [2]='numpy~=2.0')

on_windows() { echo "Z:${1//\//\\}"; }

export WINEPREFIX=$folder/wine WINEDEBUG=-all
export WINEDLLOVERRIDES='ucrtbase=n,b;winedbg.exe=d;mscoree=;mshtml=' # Microsoft's C library, and no dialogs
WINEPATH="$(on_windows "$home/python");$(on_windows "$home/python/Library/bin")"
export WINEPATH PROJ_NETWORK=OFF LC_ALL=C.UTF-8
unset DISPLAY WAYLAND_DISPLAY PYTHONPATH XDG_CACHE_HOME
if [[ -n ${THALWEG_REFERENCE:-} ]]; then THALWEG_REFERENCE=$(on_windows "$(realpath "$THALWEG_REFERENCE")"); fi

if ! is_built "$WINEPREFIX"; then
    start_building "$WINEPREFIX"
    wine winecfg -v win10 </dev/null 2>&1 | cat >/dev/null
    finish_building "$WINEPREFIX"
fi

if ! is_built "$home"; then
    start_building "$home"
    conda_forge "$home/python" --platform win-64 python=$PYTHON
    cp -R "$home/python/lib/." "$home/python/Lib" && rm -r "$home/python/lib" # one folder on Windows
    packages=$home/python/Lib/site-packages
    # gdal-wheel is a third party's build of GDAL, and is for these tests alone.
    /usr/bin/python3 -m pip install --quiet --root-user-action=ignore --no-warn-conflicts --no-compile \
        --only-binary=:all: --upgrade --platform win_amd64 --python-version $PYTHON --target "$packages" \
        "${NUMPY[$numpy]}" numba gdal-wheel pip 'pytest~=9.0' 'hypothesis~=6.140' colorama
    # Wine 8 lacks what these two call. Python does without them.
    rm "$home/python/DLLs/_wmi.pyd"
    printf 'import _winapi\n\ndel _winapi.CopyFile2\n' >"$packages/sitecustomize.py"
    finish_building "$home"
fi

# Under Wine, Python starts only if its output is a pipe. The console of a killed child process would hold that pipe
# open for ever, so Wine is stopped when Python ends.
{
    status=0
    wine "$home/python/python.exe" "$@" || status=$?
    wineserver --kill || true
    exit $status
} </dev/null 2>&1 | cat
