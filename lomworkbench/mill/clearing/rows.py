"""This module chooses the order in which the segments of parallel rows are cut.

The tool goes on to a neighbouring segment while it can. When it cannot, it begins again at the nearest segment on the
edge of what is left, so that it never starts in the middle of uncut stock.
"""

from collections.abc import Callable, Iterator

import numpy as np
import shapely

from lomworkbench.geometry.arrays import Bools, Floats, Ints


def other_end(end: int) -> int:
    """Return the number of the opposite end of the same segment."""
    return end ^ 1


class Rows:
    """These row segments all run the same way. Segment k begins at end `2 * k` and stops at end `2 * k + 1`."""

    def __init__(self, ends: Floats, row_numbers: Ints, heading: Floats) -> None:
        """`ends` is (n, 2, 2), `row_numbers` gives each segment's row, and `heading` is the direction of the rows."""
        self.ends = ends.reshape(-1, 2)
        self.waiting = np.ones(len(row_numbers), bool)
        # Two segments are neighbours if their rows are adjacent and they overlap along the rows.
        along = ends @ heading
        strips = shapely.box(along[:, 0], row_numbers, along[:, 1], row_numbers + 1)
        lower, upper = shapely.STRtree(strips).query(strips)
        is_next_row = row_numbers[upper] > row_numbers[lower]
        self._lower = lower[is_next_row]
        self._upper = upper[is_next_row]

    def beside(self, segment: int) -> Ints:
        """Return the segment's neighbours, in the rows to either side, that are not cut yet."""
        neighbours = np.concatenate((self._upper[self._lower == segment], self._lower[self._upper == segment]))
        return np.asarray(neighbours[self.waiting[neighbours]])

    def entries(
        self, direction: int, here: Callable[[], Floats], next_entry: Callable[[int], int | None]
    ) -> Iterator[int]:
        """Yield the end where each segment is entered: its first for `direction` 1, its last for -1, or either for 0.

        `next_entry` is given the end where the tool leaves a segment, and may return the end to enter next.
        If it returns None, the nearest end on the edge of what is left is used.
        """
        entry = None
        while self.waiting.any():
            if entry is None:
                may_enter = self._on_edge(direction)[:, None] & [direction >= 0, direction <= 0]
                distances = np.linalg.norm(self.ends - here(), axis=1)
                entry = int(np.argmin(np.where(may_enter.ravel(), distances, np.inf)))
            self.waiting[entry // 2] = False
            yield entry
            entry = next_entry(other_end(entry))

    def _on_edge(self, direction: int) -> Bools:
        """Return which waiting segments may be begun. One-way rows must be cut from the lower rows upwards."""
        both_waiting = self.waiting[self._lower] & self.waiting[self._upper]
        has_uncut_below = np.zeros(len(self.waiting), bool)
        has_uncut_below[self._upper[both_waiting]] = True
        has_uncut_above = np.zeros(len(self.waiting), bool)
        has_uncut_above[self._lower[both_waiting]] = True
        is_blocked = has_uncut_below if direction else has_uncut_below & has_uncut_above
        return np.asarray(self.waiting & ~is_blocked)
