"""The libraries that a forked command finds imported. They are most of its start-up, and none of it is ours."""

import importlib

import numba

for name in ("aiomqtt", "bleak", "jinja2", "matplotlib.figure", "rich.table", "scipy.signal", "scipy.stats", "typer"):
    importlib.import_module(name)
numba.njit(lambda: 0)()  # numba imports its own parts at the first compilation.
