#!/bin/bash
# Usage, as root: debian-root.sh SUITE FOLDER COMMAND...
#
# Runs a command in a copy of the checkout, inside a bare Debian system that is built in FOLDER on first use.
set -euo pipefail

suite=$1 root=$(realpath --canonicalize-missing "$2")
shift 2
checkout=$(realpath "$(dirname "$0")/..")
reference=${THALWEG_REFERENCE:-$checkout/../shared/reference}

if [[ ! -e $root/.built ]]; then
    if [[ -d $root && ! -e $root/.building && -n $(ls -A "$root") ]]; then
        echo "$root is not empty. Name a new folder for the Debian root." >&2
        exit 1
    fi
    echo "Building Debian $suite in $root"
    rm -rf --one-file-system "$root"
    mkdir -p "$root" && touch "$root/.building"
    # This machine's mirror where it has one, else debootstrap's own.
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
    debootstrap --variant=minbase --include=make,ca-certificates "$suite" "$root" ${mirror:+"$mirror"} >/dev/null
    echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/throwaway"
    printf '#!/bin/sh\nexit 101\n' | install /dev/stdin "$root/usr/sbin/policy-rc.d" # packages start no services
    mv "$root/.building" "$root/.built"
fi

# apt and pip reach their servers as they do on this machine.
for file in /etc/{hosts,resolv.conf,pip.conf,ssl/certs/ca-certificates.crt}; do
    if [[ -e $file ]]; then cp --dereference --remove-destination "$file" "$root$file"; fi
done
apt-config dump Acquire::http Acquire::https >"$root/etc/apt/apt.conf.d/99host"

rm -rf "$root/src"
mkdir -p "$root/src/thalweg" "$root/src/shared"
# Files alone, and no caches: other tests may be running in the checkout, and tar fails if a folder changes under it.
(
    cd "$checkout"
    find . \( -regex '\./\(\.git\|\.venv\|build\|dist\|\..*_cache\|\.hypothesis\|\.qgis-settings\)' -o -name __pycache__ \
        -o -samefile "$root" \) -prune -o ! -type d -print0 | tar --null --files-from=- -c
) | tar -C "$root/src/thalweg" --no-same-owner -x
if [[ -d $reference ]]; then cp -RL "$reference" "$root/src/shared/reference"; fi

inside=(chroot "$root" env --ignore-environment --chdir=/src/thalweg HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin)
for name in CI http_proxy https_proxy no_proxy PIP_INDEX_URL; do
    if [[ -n ${!name:-} ]]; then inside+=("$name=${!name}"); fi
done

# The mount belongs to this command alone and ends with it, so the folder is always safe to delete.
with_proc=(unshare --mount-proc="$root/proc")
if "${with_proc[@]}" true 2>/dev/null; then
    exec "${with_proc[@]}" "${inside[@]}" "$@"
fi
echo "This machine allows no mounts, so the root has no /proc." >&2
exec "${inside[@]}" "$@"
