"""Running sums that do not drift.

A value that is added now is subtracted five minutes later. In plain floating point each step
leaves a rounding error behind for ever; here the error is kept in a second float, and cancels.
"""

import numpy as np

from monitor.engine.jit import kernel
from monitor.engine.state import State


class Sum(State):
    """A sum, and the rounding error that it has gathered."""

    rounded: float
    error: float


class Moments(State):
    """What a mean and a standard deviation are taken from."""

    count: int
    values: Sum
    squares: Sum


@kernel
def accumulate(total: Sum, value: float) -> None:
    """Add a value and keep the rounding error, by Knuth's two-sum."""
    rounded = total.rounded + value
    taken = rounded - total.rounded
    total.error += (total.rounded - (rounded - taken)) + (value - taken)
    total.rounded = rounded


@kernel
def value_of(total: Sum) -> float:
    """Return the sum, corrected by its rounding error."""
    return total.rounded + total.error


@kernel
def share_pct(part: float, whole: float) -> float:
    """Return the part as a percentage of the whole, or NaN unless the whole is positive."""
    return 100 * part / whole if whole > 0 else np.nan


@kernel
def tally(moments: Moments, value: float, sign: int) -> None:
    """Add (sign 1) or remove (sign −1) a value."""
    square, square_error = _exact_product(value, value)
    moments.count += sign
    accumulate(moments.values, sign * value)
    accumulate(moments.squares, sign * square)
    moments.squares.error += sign * square_error


@kernel
def mean(moments: Moments) -> float:
    """Return the mean, or NaN if there are no values."""
    return value_of(moments.values) / moments.count if moments.count > 0 else np.nan


@kernel
def standard_deviation(moments: Moments) -> float:
    """Return the SD with n − 1, or NaN; n·Σx² − (Σx)² cancels badly, so it is taken in twice the precision."""
    count, values, squares = float(moments.count), moments.values, moments.squares
    if count < 2:
        return np.nan
    left, left_error = _exact_product(count, squares.rounded)
    right, right_error = _exact_product(values.rounded, values.rounded)
    left_error += count * squares.error
    right_error += (2 * values.rounded + values.error) * values.error
    variance = ((left - right) + (left_error - right_error)) / (count * (count - 1))
    return float(np.sqrt(variance)) if variance > 1e-16 else 0.0


@kernel
def _exact_product(a: float, b: float) -> tuple[float, float]:
    """Dekker's product: the rounded result, and what the rounding dropped."""
    a_high, b_high = _upper_half(a), _upper_half(b)
    a_low, b_low = a - a_high, b - b_high
    product = a * b
    return product, ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low


@kernel
def _upper_half(value: float) -> float:
    scaled = value * (2.0**27 + 1)
    return scaled - (scaled - value)
