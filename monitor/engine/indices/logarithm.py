"""A natural logarithm that vectorises. Calling the C library's `log` keeps a loop from vectorising."""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from monitor.engine.jit import vector_kernel

_MANTISSA_BITS = 52
_MANTISSA_MASK = (1 << _MANTISSA_BITS) - 1
_ROOT_HALF_BITS, _ONE_BITS = np.array([math.sqrt(0.5), 1]).view(np.int64).tolist()
_LN_2 = math.log(2)
_LARGEST_SQUARE = (3 - math.sqrt(8)) ** 2  # Of the ratio below.
# The series of 2·atanh(r) / r in r². Cut off in Chebyshev's form, six terms do the work of nine.
_SERIES = Polynomial(2 / np.arange(1, 25, 2)).convert([0, _LARGEST_SQUARE], Chebyshev).truncate(6)
_C0, _C1, _C2, _C3, _C4, _C5 = _SERIES.convert(kind=Polynomial).coef.tolist()


@vector_kernel
def logarithm(value: float) -> float:
    """ln of a positive normal float, to 1e-14. Zero gives about −709, not −∞."""
    # value = mantissa · 2^exponent, with the mantissa between √½ and √2.
    bits = np.float64(value).view(np.int64) + (_ONE_BITS - _ROOT_HALF_BITS)
    mantissa = np.int64((bits & _MANTISSA_MASK) + _ROOT_HALF_BITS).view(np.float64)
    exponent = np.int32((bits >> _MANTISSA_BITS & 0x7FF) - 1023)  # Few processors convert vectors of wider integers.
    ratio = (mantissa - 1) / (mantissa + 1)
    square = ratio * ratio
    fourth = square * square
    series = _C0 + _C1 * square + fourth * (_C2 + _C3 * square + fourth * (_C4 + _C5 * square))
    return float(exponent * _LN_2 + ratio * series)
