# Sourced. Installs Debian packages where that is possible.

# ensure_packages PROGRAM:PACKAGE...: leaves the packages that are still missing in $MISSING.
ensure_packages() {
  find_missing "$@"
  [ -n "$MISSING" ] && type -P apt-get >/dev/null || return 0
  local sudo=""
  if [ "$(id -u)" != 0 ]; then
    sudo -n true 2>/dev/null || return 0
    sudo="sudo -n"
  fi
  echo "Installing:$MISSING" >&2
  # shellcheck disable=SC2086 # Both are lists of words.
  {
    $sudo apt-get update -qq || true
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
      -o DPkg::Lock::Timeout=120 $MISSING || true
  } </dev/null >/dev/null
  find_missing "$@"
}

# ensure_npm FOLDER PACKAGE@VERSION...: installs them in a folder of .tools, unless they are there.
ensure_npm() {
  local folder=$TOOLS/$1
  shift
  [ "$(cat "$folder/versions" 2>/dev/null)" != "$*" ] || return 0
  npm install --prefix "$folder" --loglevel=error "$@" </dev/null >&2 && echo "$*" >"$folder/versions"
}

find_missing() {
  local pair
  MISSING=""
  for pair in "$@"; do
    type -P "${pair%%:*}" >/dev/null || MISSING="$MISSING ${pair#*:}"
  done
}
