# Sourced after toolchain.sh. Builds the product: a folder of Deno, the bundle and a launcher.

# What the general build's main thread starts with. It keeps none of it once the command's worker
# is running.
GENERAL_PERMISSIONS="--allow-read --allow-write --allow-run --allow-net --allow-env"

BUILD="$CHECKOUT/dist/current"

# Prints $1 as one shell word.
shell_word() {
  printf "'%s'" "$(printf %s "$1" | sed "s/'/'\\\\''/g")"
}

# write_launcher FILE LIB PERMISSIONS: LIB is shell code for the folder that holds deno and app/.
write_launcher() {
  # Unlike dash, bash passes on variables with names like a.b, and -p makes it read no start-up file.
  local interpreter="/bin/bash -p"
  [ -x /bin/bash ] || interpreter=/bin/sh
  {
    printf '#!%s\nGLOVES_LIB=%s\n' "$interpreter" "$2"
    cat "$CHECKOUT/scripts/lib/launcher.sh"
    printf 'exec "$GLOVES_LIB/deno" run --quiet --no-prompt --no-config --no-lock --no-remote --no-npm \\\n'
    printf '  --v8-flags=--min-semi-space-size=8 --unstable-worker-options \\\n  %s \\\n  "$GLOVES_LIB/app/main.js" "$@"\n' "$3"
  } >"$1"
  chmod 755 "$1"
}

# bundle DIR: the main thread's and the worker's code, with what few commands need in its own files.
# Not minified: the minifier inlines an `await using` that is used once, and so never disposes of it.
bundle() {
  local log
  log=$(cd "$CHECKOUT" && deno bundle --quiet --frozen-lockfile --code-splitting \
    --outdir "$1" src/main.ts src/worker.ts 2>&1 </dev/null) || fail "the build failed: $log"
  # Two changes for start-up. A V8 hint has every function compiled at once, and so kept in Deno's
  # code cache. And Deno reads each file that a literal import() names, used or not.
  local file
  for file in "$1"/*.js; do
    {
      echo "//# allFunctionsCalledOnLoad"
      sed -E 's#import\(("\./[^"]*")\)#import(String(\1))#g' "$file"
    } >"$file.new"
    mv "$file.new" "$file"
  done
}

is_stale() {
  [ ! -x "$BUILD/gloves" ] || [ ! -x "$BUILD/deno" ] ||
    [ -n "$(find "$CHECKOUT"/{src,deno.json,deno.lock,scripts/lib} -newer "$BUILD/started" | head -n 1)" ]
}

# Brings dist/current up to date. A build in use is never changed, so callers may race.
ensure_build() {
  is_stale || return 0
  ensure_deno
  mkdir -p "$CHECKOUT/dist"
  local out
  out=$(mktemp -d "$CHECKOUT/dist/build.XXXXXX")
  touch "$out/started"
  chmod 755 "$out"
  bundle "$out/app"
  ln -s "../../.tools/deno-$DENO_VERSION/deno" "$out/deno"
  write_launcher "$out/gloves" '${0%/*}' "$GENERAL_PERMISSIONS"
  ln -sfn "${out##*/}" "$BUILD"
  find "$CHECKOUT/dist" -maxdepth 1 -name 'build.*' -mmin +1440 -exec rm -rf {} +
}
