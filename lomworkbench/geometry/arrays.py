"""Array types, and runs of different lengths laid end to end."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Codes = NDArray[np.uint8]


def starts_of(counts: Any) -> Ints:
    """Lay runs of these lengths end to end. Return where each run begins, and then where the last one ends."""
    return np.concatenate(([0], np.cumsum(counts, dtype=np.int64))).astype(np.int64)


def runs(firsts: Ints, counts: Ints) -> Ints:
    """Return `range(first, first + count)` for each first and count, laid end to end in one array."""
    starts = starts_of(counts)
    return np.asarray(np.repeat(firsts - starts[:-1], counts) + np.arange(starts[-1]), np.int64)


def connected_groups(first: Ints, second: Ints, count: int) -> Ints:
    """Return the number of the connected group of each of `count` nodes, where `first[i]` is linked to `second[i]`."""
    links = coo_matrix((np.ones(len(first), bool), (first, second)), (count, count))
    _, groups = connected_components(links, directed=False)
    return np.asarray(groups, np.int64)
