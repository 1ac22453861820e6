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
    """Where each run begins when runs of these lengths are laid end to end, and then where the last one ends."""
    return np.concatenate(([0], np.cumsum(counts, dtype=np.int64))).astype(np.int64)


def runs(firsts: Ints, counts: Ints) -> Ints:
    """`range(first, first + count)` for each pair, laid end to end."""
    starts = starts_of(counts)
    return np.asarray(np.repeat(firsts - starts[:-1], counts) + np.arange(starts[-1]), np.int64)


def connected_groups(first: Ints, second: Ints, count: int) -> Ints:
    """For each of so many nodes, the number of its group, when each `first` is linked to its `second`."""
    links = coo_matrix((np.ones(len(first), bool), (first, second)), (count, count))
    return np.asarray(connected_components(links, directed=False)[1], np.int64)
