"""Cuts and sets as error messages show them."""

from collections.abc import Sequence

# Enough to recognise a cut or a set by, within a line or two.
_MOST_SHOWN = 12
# A row with larger numbers was scaled up from real ones, and is easier to recognise with a side of 1.
_LARGEST_SHOWN = 10**6


def spell_cut(vertices: Sequence[int], coefficients: Sequence[int], rhs: int) -> str:
    """As in ``x[0] + 2 x[3] <= 2``."""
    unit = abs(rhs) if abs(rhs) > _LARGEST_SHOWN else 1
    terms = [
        f"x[{vertex}]" if value == unit else f"{value / unit:.7g} x[{vertex}]"
        for vertex, value in zip(vertices[:_MOST_SHOWN], coefficients, strict=False)
    ]
    terms += [f"... ({len(vertices)} terms)"] if len(vertices) > _MOST_SHOWN else []
    return f"{' + '.join(terms).replace('+ -', '- ') or 0} <= {rhs / unit:.7g}"


def spell_set(vertices: Sequence[int]) -> str:
    shown = ", ".join(map(str, sorted(vertices)[: 4 * _MOST_SHOWN]))
    return f"{{{shown}{f', ... ({len(vertices)} vertices)' if len(vertices) > 4 * _MOST_SHOWN else ''}}}"
