# Deno's cache of compiled code goes beside the program, so that no HOME is needed. Once
# started, gloves puts the caller's own DENO_DIR back.
export GLOVES_OUTER_DENO_DIR="${DENO_DIR-}" DENO_DIR="$GLOVES_LIB/cache"
