"""A natural logarithm that vectorises. The C library's is a call, which stops a loop from doing so."""

import math

import numpy as np

from monitor.core.intervals import Floats
from monitor.engine.jit import vector_kernel

_MANTISSA_BITS = 52
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LN_2 = math.log(2)
_SERIES = tuple(2 / power for power in range(17, 0, -2))


@vector_kernel
def fill_logarithms(values: Floats, logs: Floats) -> None:
    """ln of positive normal floats, to 1e-14. Zero gives about −709, not −∞."""
    for place in range(len(values)):
        # value = mantissa · 2^exponent, with the mantissa between √½ and √2.
        bits = np.float64(values[place]).view(np.int64)
        exponent = (bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS
        mantissa = np.int64(bits - (exponent << _MANTISSA_BITS)).view(np.float64)
        # ln m = 2 · atanh((m − 1) / (m + 1)), whose series converges fast there.
        ratio = (mantissa - 1) / (mantissa + 1)
        series = 0.0
        for coefficient in _SERIES:
            series = series * (ratio * ratio) + coefficient
        logs[place] = np.int32(exponent) * _LN_2 + ratio * series
