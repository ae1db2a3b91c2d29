#!/bin/bash -p
GLOVES_LIB= GLOVES_SELF=
# An installer fills in the line above. bash, unlike dash, passes on variables with names like a.b,
# and -p makes it read no start-up file.
if [ -z "$GLOVES_LIB" ]; then
  case $0 in /*) GLOVES_SELF=$0 ;; *) GLOVES_SELF=$PWD/$0 ;; esac
  while [ -L "$GLOVES_SELF" ]; do
    GLOVES_LIB=$(command -p readlink "$GLOVES_SELF")
    case $GLOVES_LIB in /*) GLOVES_SELF=$GLOVES_LIB ;; *) GLOVES_SELF=${GLOVES_SELF%/*}/$GLOVES_LIB ;; esac
  done
  GLOVES_LIB=${GLOVES_SELF%/*}/lib
fi

# Variables that are meant for the user's programs, and would make Deno load other code, report to a
# server or fail, are set aside. Once started, gloves puts them back.
export GLOVES_OUTER= GLOVES_LAUNCHER=$GLOVES_SELF
for GLOVES_NAME in DENO_DIR DENO_NO_UPDATE_CHECK DENO_V8_FLAGS DENO_COMPAT DENO_COVERAGE_DIR \
  DENO_AUTO_SERVE DENO_AUDIT_PERMISSIONS DENO_SERVE_ADDRESS DENO_DISABLE_NODE_SHIM NODE_OPTIONS \
  NODE_CHANNEL_FD NODE_V8_COVERAGE OTEL_DENO; do
  [ -z "${!GLOVES_NAME+set}" ] || export "GLOVES_OUTER_$GLOVES_NAME=${!GLOVES_NAME}"
  unset "$GLOVES_NAME"
  GLOVES_OUTER+=" $GLOVES_NAME"
done
# Compiled code is kept beside the program, so that no HOME is needed. Deno must not phone home, nor
# put a `node` of its own on PATH.
export DENO_DIR=$GLOVES_LIB/cache DENO_NO_UPDATE_CHECK=1 DENO_DISABLE_NODE_SHIM=1

