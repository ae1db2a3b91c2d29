# Sourced with CHECKOUT set. Defines `deno`, which runs the pinned version and fetches it if needed.

DENO_VERSION=2.9.6
TOOLS="$CHECKOUT/.tools"
DENO="$TOOLS/deno-$DENO_VERSION/deno"

fail() {
  echo "error: $1" >&2
  exit 1
}

ensure_deno() {
  [ -x "$DENO" ] && return
  mkdir -p "${DENO%/*}" || fail "cannot write to $TOOLS; use a checkout that you own"
  local work found
  work=$(mktemp -d "$TOOLS/fetch.XXXXXX")
  found=$(type -P deno || true)
  if [ -n "$found" ] && [ "$("$found" -V 2>/dev/null </dev/null)" = "deno $DENO_VERSION" ]; then
    # Ask for the real executable: what is on PATH may be a version manager's shim.
    cp "$("$found" eval 'console.log(Deno.execPath())' </dev/null)" "$work/deno"
  else
    type -P npm >/dev/null || fail "Deno $DENO_VERSION is missing, and so is npm; install either"
    echo "Fetching Deno $DENO_VERSION with npm" >&2
    npm install --prefix "$work" --no-save --ignore-scripts --include=optional --loglevel=error \
      "deno@$DENO_VERSION" >&2 </dev/null || fail "npm could not fetch Deno $DENO_VERSION"
    mv "$work"/node_modules/@deno/*/deno "$work/deno" ||
      fail "npm has no Deno $DENO_VERSION for this system; put one on PATH"
  fi
  chmod 755 "$work/deno"
  mv -f "$work/deno" "$DENO"
  rm -rf "$work"
}

deno() {
  ensure_deno
  DENO_DIR="$TOOLS/cache" DENO_NO_UPDATE_CHECK=1 "$DENO" "$@"
}

project_version() {
  sed -n 's/^  "version": "\(.*\)",$/\1/p' "$CHECKOUT/deno.json"
}
