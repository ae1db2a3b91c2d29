#!/usr/bin/env bash
# Installs gloves from this checkout as PREFIX/bin/gloves.
set -euo pipefail
CHECKOUT=$(CDPATH='' cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
. "$CHECKOUT/scripts/lib/toolchain.sh"
. "$CHECKOUT/scripts/lib/build.sh"

usage="usage: scripts/install.sh [--prefix DIR]   (default: ~/.local)"
prefix=${HOME:+$HOME/.local}
while [ $# -gt 0 ]; do
  case $1 in
    --prefix) prefix=${2:-} && shift ;;
    --prefix=*) prefix=${1#*=} ;;
    -h | --help) echo "$usage" && exit ;;
    *) fail "unknown option $1; $usage" ;;
  esac
  shift || true
done
[ -n "$prefix" ] || fail "--prefix needs a folder"

ensure_build
umask 022
mkdir -p "$prefix/bin" "$prefix/lib/gloves" || fail "cannot write to $prefix; choose another --prefix"
prefix=$(CDPATH='' cd "$prefix" && pwd)
lib=$(mktemp -d "$prefix/lib/gloves/build.XXXXXX")
cp -RL "$BUILD/deno" "$BUILD/app" "$lib"
chmod -R a+rX "$lib"
write_launcher "$lib/gloves" "$(shell_word "$lib")" "$GENERAL_PERMISSIONS"
"$lib/gloves" --version >/dev/null || fail "the new build does not start; the old one is untouched"
mv -f "$lib/gloves" "$prefix/bin/gloves"
find "$prefix/lib/gloves" -mindepth 1 -maxdepth 1 ! -name "${lib##*/}" -exec rm -rf {} +
echo "Installed $prefix/bin/gloves"
