#!/usr/bin/env bash
# Installs the project's wheel under Wine, and runs a whole session and the quick tests there.
set -euo pipefail
export WINDOWS=$(realpath "$1")
export WINEPREFIX=$WINDOWS/prefix WINEDEBUG=-all WINEDLLOVERRIDES="ucrtbase=n,b;mscoree=;mshtml=" OPENBLAS_NUM_THREADS=1
export WINEPATH="Z:$WINDOWS/python;Z:$WINDOWS/python/Library/bin" LC_ALL=C.UTF-8
trap 'wineserver --kill || true' EXIT

# Wine's services must not inherit a pipe, which would then never close.
mkdir -p "$WINEPREFIX"
wineserver --persistent </dev/null >/dev/null 2>&1 || true
wine wineboot --init </dev/null >/dev/null 2>&1
wine winecfg -v win10 </dev/null >/dev/null 2>&1

rm -rf "$WINDOWS/wheel"
.venv/bin/uv build --quiet --wheel --python .venv/bin/python --out-dir "$WINDOWS/wheel" .
wine "$WINDOWS/python/python.exe" -m pip install --quiet --no-warn-script-location --no-deps --no-index --force-reinstall "Z:$(echo "$WINDOWS"/wheel/*.whl)" </dev/null 2>&1 | cat

on_windows() { wine "$WINDOWS/python/python.exe" "$@" </dev/null 2>&1 | cat; }
.venv/bin/pytest --quiet tests/windows
on_windows -m pytest --quiet -m "not slow and not exhaustive" -p no:cacheprovider "${@:2}"
