"""The order in which the pieces of parallel rows are cut."""

from collections.abc import Callable, Iterator

import numpy as np
import shapely

from lomworkbench.geometry.arrays import Bools, Floats, Ints


class Rows:
    """End `2 * k` is where piece k begins, and `2 * k + 1` where it ends. All pieces run the same way."""

    def __init__(self, ends: Floats, row: Ints, heading: Floats) -> None:
        """`ends` is (n, 2, 2), and `row` the number of each piece's row."""
        self.ends, self.row, self.waiting = ends.reshape(-1, 2), row, np.ones(len(row), bool)
        along = ends @ heading
        strips = shapely.box(along[:, 0], row, along[:, 1], row + 1)
        lower, upper = shapely.STRtree(strips).query(strips)
        self._lower, self._upper = lower[row[upper] > row[lower]], upper[row[upper] > row[lower]]

    def beside(self, piece: int) -> Ints:
        """The pieces in the rows to either side that run along it and are not yet cut."""
        found = np.concatenate((self._upper[self._lower == piece], self._lower[self._upper == piece]))
        return np.asarray(found[self.waiting[found]])

    def entries(self, way: int, here: Callable[[], Floats], follow: Callable[[int], int | None]) -> Iterator[int]:
        """The end at which each piece is entered: the first for `way` 1, the last for -1, and either for 0.

        `follow` may name the next entry, given an exit. Otherwise it is the nearest at the edge of what is left.
        """
        entry = None
        while self.waiting.any():
            if entry is None:
                gates = self._ready(way)[:, None] & [way >= 0, way <= 0]
                entry = int(np.argmin(np.where(gates.ravel(), np.linalg.norm(self.ends - here(), axis=1), np.inf)))
            self.waiting[entry // 2] = False
            yield entry
            entry = follow(entry ^ 1)

    def _ready(self, way: int) -> Bools:
        open_, after, before = (
            self.waiting[self._lower] & self.waiting[self._upper],
            *np.zeros((2, len(self.row)), bool),
        )
        after[self._upper[open_]], before[self._lower[open_]] = True, True
        return np.asarray(self.waiting & (~after if way else ~(after & before)))
