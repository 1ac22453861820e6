"""The `stack` strategy: choose the lines for all layers at once, and as few as will do."""

from dataclasses import dataclass

import numpy as np

from lomworkbench.geometry.arrays import Bools, Floats, Ints
from lomworkbench.geometry.kernels import kernel
from lomworkbench.geometry.planar.polylines import Polylines
from lomworkbench.layers.laminate.decubing.grid import in_waste
from lomworkbench.layers.laminate.decubing.strategies import uniform_spans
from lomworkbench.layers.laminate.waste.analysis import barred, groups, removal
from lomworkbench.layers.laminate.waste.survey import ALL_WAYS, Survey
from lomworkbench.progress import Progress


@dataclass(frozen=True, eq=False)
class _Block:
    atoms: Ints
    pairs: Ints  # which of the pairs of neighbouring atoms are within it
    column: Ints  # (2, 2) the first and last grid lines, in X and Y, of the smallest halved cell that holds it


class StackCuts:
    """A column of cells is halved only for a block in it that is too wide, is bonded too much, or could be freed."""

    def __init__(self, survey: Survey, max_tile: float, max_bond: float, progress: Progress) -> None:
        self._survey, self._cells, joints = survey, survey.low[:, :2] // survey.per_cell, survey.joints
        codes, self._pair_of = np.unique(joints[:, 3] * len(self._cells) + joints[:, 4], return_inverse=True)
        self._pairs = np.column_stack(np.divmod(codes, len(self._cells)))
        self._lengths = np.bincount(
            self._pair_of, (joints[:, 6] - joints[:, 5] + 1) * survey.pitch[joints[:, 0]], len(codes)
        )
        self._cut_by = np.zeros(len(codes), np.int64)  # the number, from 1, of the line that parts each pair
        self._chosen: list[tuple[int, ...]] = []  # the axis, the grid line, the span and the layers of each
        could_be_free = removal(survey, np.arange(len(self._cells)))[0] >= 0
        frame = np.array([[0, 0], [len(survey.grid.xs) - 1, len(survey.grid.ys) - 1]])
        waiting = self._pieces(np.arange(len(self._cells)), np.arange(len(codes)), frame)
        blocks: list[_Block] = []
        while waiting:
            while waiting:
                progress("Choosing the lines", 0.0)
                across = self._too_large(block := waiting.pop(), max_tile, max_bond)
                if across is None:
                    blocks.append(block)
                else:
                    waiting += self._cut(block, across)
            stuck = self._worth_halving(blocks, could_be_free)
            for index in stuck[::-1].tolist():
                progress("Choosing the lines", 0.0)
                block = blocks.pop(index)
                waiting += self._cut(block, self._to_free(block))
        self._lines, self._owners = np.array(self._chosen, np.int64).reshape(-1, 6), self._cut_by[self._pair_of]

    def in_layer(self, k: int, contours: Polylines, near: float) -> Floats:
        """The lines of one layer, as (n, 2, 2) float."""
        survey, grid = self._survey, self._survey.grid
        pieces, found = in_waste(uniform_spans(grid), grid, contours, near), []
        for axis, along, across in ((0, grid.xs, grid.ys), (1, grid.ys, grid.xs)):
            ours = pieces[pieces[:, 0, 1 - axis] == pieces[:, 1, 1 - axis]]
            line = np.searchsorted(across, ours[:, 0, 1 - axis])
            spans = ours[:, :, axis].copy()
            kept = _keep(
                self._lines, survey.joints, self._owners, axis, k, line, spans, along, survey.per_cell[axis], near
            )
            kept = kept[np.lexsort((kept[:, 1], kept[:, 0]))]
            segments = np.empty((len(merged := _merged(kept)), 2, 2))
            segments[:, :, axis], segments[:, :, 1 - axis] = merged[:, 1:], across[merged[:, :1].astype(np.int64)]
            found.append(segments)
        return np.concatenate(found)

    def _pieces(self, atoms: Ints, pairs: Ints, column: Ints) -> list[_Block]:
        """The blocks that these atoms make, when just these pairs hold."""
        local = np.searchsorted(atoms, self._pairs[pairs])
        group, blocks = groups(len(atoms), local), []
        for one in range(group.max() + 1):
            own, least = atoms[group == one], column.copy()
            for axis in (0, 1):
                first, last = self._cells[own, axis].min(), self._cells[own, axis].max()
                while least[1, axis] - least[0, axis] > 1 and not first < (middle := least[:, axis].sum() // 2) <= last:
                    least[int(last < middle), axis] = middle
            blocks.append(_Block(own, pairs[group[local[:, 0]] == one], least))
        return blocks

    def _halved(self, block: _Block, across: int) -> tuple[Ints, list[_Block]]:
        """The pairs that a line through the middle of that side would part, and the blocks that it would leave."""
        sides = self._cells[self._pairs[block.pairs], across] < block.column[:, across].sum() // 2
        parted = sides[:, 0] != sides[:, 1]
        return block.pairs[parted], self._pieces(block.atoms, block.pairs[~parted], block.column)

    def _cut(self, block: _Block, across: int) -> list[_Block]:
        (parted, halves), survey = self._halved(block, across), self._survey
        layers = survey.low[block.atoms, 2].min(), survey.high[block.atoms, 2].max()
        self._chosen.append((1 - across, block.column[:, across].sum() // 2, *block.column[:, 1 - across], *layers))
        self._cut_by[parted] = len(self._chosen)
        return halves

    def _widths(self, block: _Block) -> Floats:
        """In X and Y, at most; 0 where it is only one cell wide and cannot be halved."""
        survey, cells = self._survey, np.ptp(self._cells[block.atoms], axis=0) + 1
        points = survey.high[block.atoms, :2].max(axis=0) - survey.low[block.atoms, :2].min(axis=0) + 2
        return np.asarray(np.minimum(points, cells * survey.per_cell) * survey.pitch * (cells > 1))

    def _too_large(self, block: _Block, max_tile: float, max_bond: float) -> int | None:
        widths = self._widths(block)
        too_large = widths.max() > max_tile + 1e-9 or self._survey.bonds[block.atoms].sum() > max_bond
        return int(widths.argmax()) if too_large and widths.any() else None

    def _worth_halving(self, blocks: list[_Block], could_be_free: Bools) -> Ints:
        """Those that the part itself holds come first: with them gone, the others may need no more lines."""
        number = np.empty(len(self._cells), np.int64)
        for index, block in enumerate(blocks):
            number[block.atoms] = index
        stuck = (
            (removal(self._survey, number)[0] < 0)
            & (np.bincount(number, could_be_free) > 0)
            & (np.bincount(number) > 1)
        )
        held = stuck & (barred(self._survey, number) == ALL_WAYS)
        return np.flatnonzero(held if held.any() else stuck)

    def _to_free(self, block: _Block) -> int:
        """The side whose halving frees most for its length; failing that, the longer."""
        survey, widths, worth = self._survey, self._widths(block), [-1.0, -1.0]
        for across in np.flatnonzero(widths).tolist():
            parted, halves = self._halved(block, across)
            loose = [one for one in halves if np.bitwise_or.reduce(survey.flags[one.atoms]) & ALL_WAYS != ALL_WAYS]
            worth[across] = sum(survey.volumes[one.atoms].sum() for one in loose) / self._lengths[parted].sum()
        return int(np.argmax(worth if max(worth) > 0 else widths))


@kernel
def _keep(
    lines: Ints, joints: Ints, owners: Ints, axis: int, k: int,
    line: Ints, spans: Floats, along: Floats, per_cell: int, near: float,
) -> Floats:  # fmt: skip
    """Of the pieces of the grid's lines that are in the waste, the stretches to cut: rows of a line and two ends.

    A chosen line skips a piece only if that is known to lie in another block. One with no joints at all is beside a
    sliver that the lattice missed, and which would glue the two halves together again.
    """
    size, pitch = (len(along) - 1) * per_cell, (along[1] - along[0]) / per_cell
    owner, out = np.full((line.max() + 1 if len(line) else 0, size), -1), [0.0][:0]
    for j in range(len(joints)):
        if joints[j, 0] == axis and joints[j, 5] <= k <= joints[j, 6] and joints[j, 1] < len(owner):
            owner[joints[j, 1], joints[j, 2]] = owners[j]
    for n in range(len(lines)):
        if lines[n, 0] != axis or not lines[n, 4] <= k <= lines[n, 5]:
            continue
        for p in range(np.searchsorted(line, lines[n, 1]), np.searchsorted(line, lines[n, 1] + 1)):
            start, end = max(spans[p, 0], along[lines[n, 2]]), min(spans[p, 1], along[lines[n, 3]])
            if end - start > near:
                met = owner[
                    line[p], int(np.ceil((start - along[0]) / pitch - 0.5)) : int((end - along[0]) / pitch + 0.5)
                ]
                if (met == n + 1).any() or (met < 0).all():
                    out.extend((float(line[p]), start, end))
    return np.array(out).reshape(-1, 3)


@kernel
def _merged(rows: Floats) -> Floats:
    n = 0
    for i in range(len(rows)):
        if n and rows[i, 0] == rows[n - 1, 0] and rows[i, 1] <= rows[n - 1, 2]:
            rows[n - 1, 2] = max(rows[n - 1, 2], rows[i, 2])
        else:
            rows[n], n = rows[i], n + 1
    return rows[:n]
