#!/usr/bin/env bash
# Makes a Windows Python under Wine in the folder that is named, with this project's dependencies. It needs Debian on x86-64.
set -euo pipefail
folder=$(realpath -m "$1")
command -v micromamba >/dev/null || { echo "make windows needs micromamba, which fetches a Python for Windows" >&2; exit 1; }
.ci/apt-install binutils-mingw-w64-x86-64 mosquitto tmux wine wine64

rm -rf "$folder"
micromamba create --quiet --yes --prefix "$folder/python" --platform win-64 --channel conda-forge python=3.12 >/dev/null
.venv/bin/uv pip install --quiet --target "$folder/python/Lib/site-packages" --python-version 3.12 \
  --python-platform x86_64-pc-windows-msvc --only-binary :all: --requirements pyproject.toml --extra notify --extra research \
  hypothesis pip psutil pytest scikit-learn tzdata
rm -f "$folder/python/DLLs/_wmi.pyd"  # It crashes Wine 8.

# Extensions in Rust want a library that Wine 8 lacks.
printf 'LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n' > "$folder/random.def"
x86_64-w64-mingw32-ld --shared -e 0 -o "$folder/python/bcryptprimitives.dll" "$folder/random.def"
touch "$folder/ready"
