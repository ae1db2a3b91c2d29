#!/usr/bin/env bash
# Installs, upgrades or removes PREFIX/bin/gloves. With --archive or --repo it needs no other file.
set -euo pipefail

usage="usage: install.sh [--prefix DIR] [SOURCE | --uninstall]
  --prefix DIR      Install as DIR/bin/gloves (default: ~/.local)
  --archive FILE    Install a release archive, checked against the checksums.txt beside it,
                    or the one that --checksums FILE names
  --repo GIT_URL    Clone, build and install; --ref picks a branch or tag
  --uninstall       Remove the program. Secrets and config stay
With no source, it builds and installs the checkout that holds this script."

fail() {
  echo "error: $1" >&2
  exit 1
}

prefix=${HOME:+$HOME/.local} archive="" checksums="" repo="" ref="" uninstall=""
while [ $# -gt 0 ]; do
  case $1 in
    --*=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" && continue ;;
    --prefix | --archive | --checksums | --repo | --ref)
      [ -n "${2:-}" ] || fail "$1 needs a value"
      printf -v "${1#--}" %s "$2"
      shift
      ;;
    --uninstall) uninstall=yes ;;
    -h | --help) echo "$usage" && exit ;;
    *) fail "unknown option $1"$'\n'"$usage" ;;
  esac
  shift
done
[ -n "$prefix" ] || fail "HOME is not set; pass --prefix"
case ${archive:+x}${repo:+x}${uninstall:+x} in xx*) fail "choose one of --archive, --repo and --uninstall" ;; esac

# remove_builds KEEP...: only ever touches folders that this script made.
remove_builds() {
  local build keep
  for build in "$prefix"/lib/gloves/build.??????; do
    for keep in "$@"; do [ "${build##*/}" != "$keep" ] || continue 2; done
    rm -rf "$build"
  done
}

if [ -n "$uninstall" ]; then
  [ -e "$prefix/bin/gloves" ] || fail "there is no $prefix/bin/gloves; check --prefix"
  rm -f "$prefix/bin/gloves"
  remove_builds
  rmdir "$prefix/lib/gloves" 2>/dev/null || true
  echo "Removed $prefix/bin/gloves. Your secrets and config are untouched."
  exit
fi

umask 022
work=$(mktemp -d) build=""
trap 'rm -rf "$work" ${build:+"$build"}' EXIT

verify_archive() {
  local sums=${checksums:-$(dirname "$archive")/checksums.txt} expected actual
  [ -f "$archive" ] || fail "there is no archive at $archive"
  [ -f "$sums" ] || fail "there is no $sums to verify the archive with; put it there, or pass --checksums"
  expected=$(tr -d '\r' <"$sums" | NAME=${archive##*/} awk '{ name = $0; sub(/^[^ ]+ +\*?/, "", name) }
    name == ENVIRON["NAME"] { print tolower($1); exit }')
  [ -n "$expected" ] || fail "$sums has no checksum for ${archive##*/}"
  # The copy that is checked is the copy that is unpacked.
  cp "$archive" "$work/archive"
  if type -P sha256sum >/dev/null; then actual=$(sha256sum <"$work/archive"); else actual=$(shasum -a 256 <"$work/archive"); fi
  [ "${actual%% *}" = "$expected" ] || fail "$archive does not match its checksum; download it again"
}

if [ -n "$repo" ]; then
  git clone --quiet --depth 1 ${ref:+--branch "$ref"} -- "$repo" "$work/clone" || fail "cannot clone $repo"
  [ -f "$work/clone/scripts/lib/build.sh" ] || fail "$repo is not a repository of this gloves"
  bash "$work/clone/scripts/install.sh" --prefix "$prefix"
  exit
fi

[ -z "$archive" ] || verify_archive
here=$(CDPATH='' cd "$(dirname "${BASH_SOURCE[0]:-.}")" && pwd)
[ -n "$archive" ] || [ -f "$here/lib/build.sh" ] || fail "this is not a checkout; pass --archive or --repo"
mkdir -p "$prefix/bin" "$prefix/lib/gloves" && [ -w "$prefix/bin" ] && [ -w "$prefix/lib/gloves" ] ||
  fail "cannot write to $prefix; choose another --prefix"
prefix=$(CDPATH='' cd "$prefix" && pwd)
build=$(mktemp -d "$prefix/lib/gloves/build.XXXXXX")

if [ -n "$archive" ]; then
  tar -xzf "$work/archive" --no-same-owner -C "$build" || fail "cannot unpack $archive"
  [ -f "$build/gloves" ] || fail "$archive has no gloves at its top level"
else
  CHECKOUT=${here%/*}
  . "$here/lib/toolchain.sh"
  . "$here/lib/build.sh"
  stage_portable "$build"
fi

# A portable build's launcher is told where it is, so that it need not look.
if [ -d "$build/lib/app" ]; then
  {
    head -n 1 "$build/gloves"
    printf 'GLOVES_LIB=%q GLOVES_SELF=%q\n' "$build/lib" "$prefix/bin/gloves"
    tail -n +3 "$build/gloves"
  } >"$work/launcher"
  cp "$work/launcher" "$build/gloves"
fi
chmod 755 "$build/gloves"
"$build/gloves" --version >/dev/null </dev/null || fail "the new build does not start; the old one is untouched"
chmod -R a+rX "$build"

# One rename is the upgrade. The last build stays, for a daemon or a watcher that is still running.
previous=$(head -c 8192 "$prefix/bin/gloves" 2>/dev/null | grep -aoE 'build\.[A-Za-z0-9]{6}' | tail -n 1 || true)
mv -f "$build/gloves" "$prefix/bin/gloves"
current=${build##*/} build=""
remove_builds "$current" "$previous"
echo "Installed $prefix/bin/gloves"
case :${PATH:-}: in *:"$prefix/bin":*) ;; *) echo "note: $prefix/bin is not on PATH" >&2 ;; esac
