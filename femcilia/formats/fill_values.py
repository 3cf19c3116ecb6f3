"""The numbers that programs write where they have no value, such as Basilisk's 1e30 or a logger's −9999."""

import logging

import numpy as np
from numpy.typing import NDArray

_log = logging.getLogger(__name__)

_ROUNDING = 1e-6
"""Relative. A fill value may have passed through single precision."""

_IMPOSSIBLE = 1e30
"""No concentration is this large in any unit: water itself has 3e28 molecules in a cubic metre."""

_HUGE, _HUGE_GAP = 1e20, 1e10
"""Climate models fill with 1e20, but 1 µM is 6e20 molecules in a cubic metre. So only a gap tells."""

_CODES = (-999, -999.25, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999, -32767, -32768)
_CODES_ABOVE_ZERO = (9999, 99999, 999999)
_CODE_GAP = 30
"""A field that reaches a code in earnest passes through other values within this factor of it."""


def without_fill_values(name: str, values: NDArray, source: str) -> NDArray:
    """The values with NaN in the place of each fill value. `source` leads a notice."""
    filled = _huge(values)
    filled |= _codes(np.where(filled, np.nan, values))
    if not filled.any():
        return values
    _log.warning(
        f"{source}: {name} is {values[filled][0]:g} at {filled.sum():,} point(s), which is read as missing."
    )
    return np.where(filled, np.nan, values)


def _huge(values: NDArray) -> NDArray:
    sizes = np.where(np.isfinite(values), np.abs(values), 0)
    huge = sizes >= _HUGE * (1 - _ROUNDING)
    ordinary = sizes[~huge].max(initial=0)
    if ordinary > 0 and sizes[huge].min(initial=np.inf) > _HUGE_GAP * ordinary:
        return huge
    return sizes >= _IMPOSSIBLE * (1 - _ROUNDING)


def _codes(values: NDArray) -> NDArray:
    """Where the values have a code that lies far beyond all the others on its side of zero."""
    found = np.zeros(values.shape, bool)
    for code in (*_CODES, *_CODES_ABOVE_ZERO):
        found |= np.abs(values - code) <= _ROUNDING * abs(code)
    if not found.any():
        return found
    others = values[~found & np.isfinite(values)]
    lowest, highest = others.min(initial=0), others.max(initial=0)
    below = values < _CODE_GAP * lowest
    # Beside zeros alone, a positive code is the level of a uniform patch.
    above = (values > _CODE_GAP * highest) & (highest > 0)
    return found & (below | above)
