# Sourced by the scripts that build a Python of their own in a folder.

recipe=$(cat "$0" "${BASH_SOURCE[0]}" | cksum)

is_built() { [[ -e $1/.built && $(<"$1/.built") == "$recipe" ]]; }

start_building() {
    if [[ -d $1 && ! -e $1/.built && -n $(ls -A "$1") ]]; then
        echo "$1 is not empty. Name a new folder for the environment." >&2
        exit 1
    fi
    echo "Building $1"
    rm -rf --one-file-system "$1"
    mkdir -p "$1" && touch "$1/.built" # empty until the build is whole
}

finish_building() { echo "$recipe" >"$1/.built"; }

# Usage: conda_forge PREFIX PACKAGE...
conda_forge() {
    if ! command -v micromamba >/dev/null; then
        echo "This needs micromamba, which is not on PATH. Install it, and run this again." >&2
        exit 1
    fi
    micromamba create --yes --quiet --override-channels --channel conda-forge --prefix "$@"
}
