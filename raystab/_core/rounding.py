"""Directed rounding, so that a bound stays a bound when it becomes a float."""

import math
from fractions import Fraction


def round_up(value: float | Fraction) -> float:
    """The least float that is at least `value`. Python compares ints, fractions and floats exactly."""
    near = float(value)
    return near if near >= value else math.nextafter(near, math.inf)


def round_down(value: float | Fraction) -> float:
    """The greatest float that is at most `value`."""
    near = float(value)
    return near if near <= value else math.nextafter(near, -math.inf)
