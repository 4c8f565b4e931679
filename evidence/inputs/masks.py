"""NumPy's masked arrays as arguments. What lies under a mask is never read as a value."""

from typing import Any

import numpy as np

from evidence.core.errors import EvidenceError, listed

_DEEPEST = 3
"""No constructor reads lists inside lists further than the pair in a row of a table."""


def _as_masked(value: Any) -> Any:
    """A masked array, also from an object that converts to one, or else None."""
    array = np.asanyarray(value) if hasattr(value, "__array__") else None
    return array if isinstance(array, np.ma.MaskedArray) and array.dtype.names is None else None


def _is_all_masked(row: Any) -> bool:
    if isinstance(row, list | tuple):
        return bool(row) and all(item is np.ma.masked for item in row)
    return isinstance(row, np.ma.MaskedArray) and bool(np.ma.getmaskarray(row).all())


def without_masked_rows(rows: Any) -> tuple[Any, tuple[str, ...]]:
    """Observations or statements without those that are wholly masked, and a note of which those were."""
    array = _as_masked(rows)
    if array is not None and array.ndim:
        hidden = np.asarray(np.ma.getmaskarray(array).all(axis=tuple(range(1, array.ndim))))
        kept = array[~hidden]
    elif isinstance(rows, list | tuple):
        hidden = np.array([_is_all_masked(row) for row in rows], bool)
        kept = [row for row, masked in zip(rows, hidden, strict=True) if not masked]
    else:
        return rows, ()
    if not hidden.any():
        return rows, ()
    if hidden.all():
        raise EvidenceError("every entry is masked, so nothing is left")
    places = listed(np.flatnonzero(hidden) + 1)
    return kept, (f"Masked entries were left out, {hidden.sum():,} of {len(hidden):,}: number {places}.",)


def unmasked(value: Any, place: str, depth: int = 0) -> Any:
    """`value` with plain arrays for masked ones. A masked number in it is an error, since nothing can stand for it."""
    if isinstance(value, list | tuple) and depth < _DEEPEST:
        for number, item in enumerate(value, 1):
            if isinstance(item, list | tuple | np.ndarray):
                unmasked(item, f"entry {number} of {place}", depth + 1)
    if (array := _as_masked(value)) is None:
        return value
    for index in np.argwhere(np.ma.getmaskarray(array))[:1]:
        entry = "".join(f"entry {i + 1} of " for i in index[::-1])
        raise EvidenceError(
            f"{entry}{place} is masked. Only a whole observation, element or statement can be left out; "
            "give a number there, which for an unknown end of an interval is an infinity"
        )
    return np.ma.getdata(array)
