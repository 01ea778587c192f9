#!/bin/bash
# Usage: oldest-python.sh FOLDER ARGUMENT...
#
# Runs Python 3.9 with the oldest numpy and Numba that Thalweg supports. It is built in FOLDER on first use, and
# again when this script changes. Needs micromamba.
set -euo pipefail

home=$(realpath --canonicalize-missing "$1")
shift
source "$(dirname "$0")/environment.sh"

if ! is_built "$home"; then
    start_building "$home"
    conda_forge "$home/python" python=3.9 gdal pip
    "$home/python/bin/python" -m pip install --quiet --root-user-action=ignore --only-binary=:all: \
        numpy==1.20.2 numba==0.56.4 'pytest~=8.4' 'hypothesis~=6.140' 'vermin~=1.6'
    finish_building "$home"
fi

export PROJ_NETWORK=OFF # conda-forge's PROJ would download grids
export PROJ_DATA=$home/python/share/proj GDAL_DATA=$home/python/share/gdal GDAL_DRIVER_PATH=$home/python/lib/gdalplugins
export PYTHONNOUSERSITE=1
exec "$home/python/bin/python" "$@"
