#!/usr/bin/env bash
# Installs gloves and its skill for OpenClaw, and makes the secrets root.
set -euo pipefail

home=${OPENCLAW_HOME:-${HOME:-}/.openclaw}
prefix=${CARGO_HOME:-${HOME:-}/.cargo}
usage="usage: setup-openclaw.sh [OPTIONS]
  --install-mode release|source  Install a published release (default), or build from source
  --release-ref latest|vX.Y.Z    The release (default: latest)
  --repo OWNER/REPO              Where releases and skills come from (default: openclaw/gloves)
  --repo-root PATH               A checkout to build, and to take the skill from
  --skill-ref REF                With no checkout, the tag or branch to take the skill from
  --secrets-root PATH            The root (default: $home/secrets)
  --skills-dest PATH             The folder of skills (default: $home/skills)
  --skill-dest PATH              The folder of this one skill (default: SKILLS_DEST/gloves-cli)
  --skip-cli-install             Use the gloves that is installed
  --skip-init                    Do not make the root
  --dry-run                      Say what would be done
The program goes in $prefix/bin, where the original gloves is."

fail() {
  echo "error: $1" >&2
  exit 1
}

install_mode=release release_ref=latest repo=openclaw/gloves repo_root="" skill_ref=""
secrets_root=$home/secrets skills_dest=$home/skills skill_dest=""
skip_cli_install="" skip_init="" dry_run=""
while [ $# -gt 0 ]; do
  name=${1#--} && name=${name//-/_}
  case $1 in
    --*=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" && continue ;;
    --install-mode | --release-ref | --repo | --repo-root | --skill-ref | --secrets-root | --skills-dest | --skill-dest)
      [ -n "${2:-}" ] || fail "$1 needs a value"
      printf -v "$name" %s "$2"
      shift
      ;;
    --skip-cli-install | --skip-init | --dry-run) printf -v "$name" yes ;;
    -h | --help) echo "$usage" && exit ;;
    *) fail "unknown option $1"$'\n'"$usage" ;;
  esac
  shift
done
case $install_mode in release | source) ;; *) fail "--install-mode must be release or source" ;; esac
[[ $repo =~ ^[A-Za-z0-9_.-]+/[A-Za-z0-9_.-]+$ ]] || fail "--repo must be OWNER/REPO"
skill_dest=${skill_dest:-$skills_dest/gloves-cli} && skill_dest=${skill_dest%/}
# The original's 0.5 took the folder of all skills here, and its 0.3 the one skill's own.
if [ "${skill_dest##*/}" = skills ] || { [ ! -e "$skill_dest/SKILL.md" ] && [ -n "$(ls -A "$skill_dest" 2>/dev/null)" ]; }; then
  skill_dest+=/gloves-cli
fi
site=${GLOVES_GITHUB_URL:-https://github.com}/$repo

beside=$(CDPATH='' cd "$(dirname "${BASH_SOURCE[0]:-.}")/.." && pwd)
if [ -n "$repo_root" ]; then
  [ -d "$repo_root/skills/gloves-cli" ] || fail "$repo_root is not a checkout of gloves"
elif [ -f "$beside/scripts/lib/build.sh" ]; then
  repo_root=$beside
fi

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# step DESCRIPTION COMMAND...
step() {
  if [ -n "$dry_run" ]; then echo "[dry-run] $1"; else "${@:2}"; fi
}

download() {
  curl -fsSL -o "$2" "$1" || fail "cannot download $1; check --repo, or pass --install-mode source"
}

resolve_release() {
  if [ "$release_ref" = latest ]; then
    release_ref=$(curl -fsSL -o /dev/null -w '%{url_effective}' "$site/releases/latest") ||
      fail "cannot find the latest release of $repo; check --repo, or pass --install-mode source"
    release_ref=${release_ref##*/}
  fi
  release_ref=v${release_ref#v}
  case $release_ref in
    v0.*) fail "$release_ref of $repo is the original gloves; check --repo, or pass --install-mode source" ;;
  esac
}

# Makes sure of $repo_root, by downloading the source if there is no checkout.
fetch_source() {
  [ -z "$repo_root" ] || return 0
  if [ -z "$skill_ref" ] && [ "$install_mode" = release ]; then resolve_release && skill_ref=$release_ref; fi
  download "$site/archive/${skill_ref:-main}.tar.gz" "$work/source.tar.gz"
  repo_root=$work/source
  mkdir "$repo_root"
  tar -xzf "$work/source.tar.gz" --strip-components 1 -C "$repo_root"
  [ -f "$repo_root/scripts/lib/build.sh" ] || fail "$repo is not a repository of this gloves; check --repo"
}

install_cli() {
  fetch_source
  local source=() system archive
  if [ "$install_mode" = release ]; then
    resolve_release
    case $(uname -s) in
      Linux) system=unknown-linux-gnu ;;
      Darwin) system=apple-darwin ;;
      *) fail "there is no release for this system; on Windows, use install.ps1" ;;
    esac
    archive=gloves-${release_ref#v}-$(uname -m | sed 's/arm64/aarch64/')-$system.tar.gz
    download "$site/releases/download/$release_ref/$archive" "$work/$archive"
    download "$site/releases/download/$release_ref/checksums.txt" "$work/checksums.txt"
    source=(--archive "$work/$archive")
  fi
  bash "$repo_root/scripts/install.sh" --prefix "$prefix" ${source[@]+"${source[@]}"}
}

install_skill() {
  fetch_source
  mkdir -p "$(dirname "$skill_dest")"
  if [ -e "$skill_dest" ]; then
    diff -r "$repo_root/skills/gloves-cli" "$skill_dest" >/dev/null 2>&1 && return
    cp -R "$repo_root/skills/gloves-cli" "$work/skill"
    local backup
    backup=$skill_dest.bak.$(date +%Y%m%d%H%M%S)
    [ ! -e "$backup" ] || backup+=.$$
    mv "$skill_dest" "$backup"
    mv "$work/skill" "$skill_dest"
  else
    cp -R "$repo_root/skills/gloves-cli" "$skill_dest"
  fi
}

make_root() {
  local gloves=$prefix/bin/gloves
  [ -x "$gloves" ] || gloves=$(type -P gloves) || fail "gloves is not installed; leave out --skip-cli-install"
  "$gloves" --root "$secrets_root" init || fail "cannot make the root $secrets_root"
}

[ -n "$skip_cli_install" ] || step "install gloves ($install_mode) as $prefix/bin/gloves" install_cli
step "copy the skill gloves-cli to $skill_dest" install_skill
[ -n "$skip_init" ] || step "gloves --root $secrets_root init" make_root

echo "Setup complete.${dry_run:+ (dry run: nothing was changed)}"
[ -n "$skip_cli_install" ] || echo "  CLI:          $prefix/bin/gloves"
echo "  Skill:        $skill_dest"
echo "  Secrets root: $secrets_root"
