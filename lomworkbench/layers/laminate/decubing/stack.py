"""The `stack` strategy chooses the de-cubing lines for all layers at once, and uses as few as it can.

It starts with the waste uncut. A block is halved along a grid line if it is too wide or has too much area glued to the
part. When no such block is left, the removal of the waste is simulated, and stuck blocks are halved if smaller pieces
of them could come out. The two steps repeat until nothing changes. Each line is cut only through the block that it
was chosen for, and only in that block's layers.
"""

from dataclasses import dataclass

import numpy as np

from lomworkbench.geometry.arrays import Bools, Floats, Ints
from lomworkbench.geometry.kernels import kernel
from lomworkbench.geometry.planar.polylines import Polylines
from lomworkbench.layers.laminate.decubing.grid import in_waste
from lomworkbench.layers.laminate.decubing.strategies import uniform_spans
from lomworkbench.layers.laminate.waste.analysis import barred_ways, groups, removal
from lomworkbench.layers.laminate.waste.survey import (
    ALL_WAYS,
    JOINT_AXIS,
    JOINT_FIRST_LAYER,
    JOINT_HIGH_ATOM,
    JOINT_LAST_LAYER,
    JOINT_LINE,
    JOINT_LOW_ATOM,
    JOINT_POINT,
    Survey,
)
from lomworkbench.progress import Progress

# These are the columns of a chosen cut.
_CUT_AXIS = 0  # the axis that it runs along
_CUT_LINE = 1  # the index of its grid line
_CUT_FROM = 2  # the index of the crossing grid line at which it begins
_CUT_TO = 3  # the index of the crossing grid line at which it ends
_CUT_FIRST_LAYER = 4
_CUT_LAST_LAYER = 5
_CUT_COLUMNS = 6

# These are the columns of a stretch that is cut in one layer.
_LINE = 0  # the index of its grid line
_START = 1  # in mm along that line
_END = 2


@dataclass(frozen=True, eq=False)
class _Block:
    """Holds atoms that the cuts chosen so far leave glued together."""

    atoms: Ints
    pairs: Ints  # the indices of the pairs of neighbouring atoms that are within it
    column: Ints  # (2, 2) the first and last grid lines, in X and Y, of the smallest halved cell that holds it

    def middle_line(self, axis: int) -> int:
        """Return the index of the grid line that halves the block's column on this axis."""
        return int(self.column[:, axis].sum() // 2)


class StackCuts:
    """Chooses the cuts for a whole stack when it is created, and then gives the lines of each layer."""

    def __init__(self, survey: Survey, max_tile: float, max_bond: float, progress: Progress) -> None:
        self._survey = survey
        self._cells = survey.low[:, :2] // survey.per_cell  # the grid cell of each atom
        atom_count = len(self._cells)

        # Many joints lie between the same two atoms, so they are gathered into pairs.
        joints = survey.joints
        joint_codes = joints[:, JOINT_LOW_ATOM] * atom_count + joints[:, JOINT_HIGH_ATOM]
        pair_codes, pair_of_joint = np.unique(joint_codes, return_inverse=True)
        self._pairs = np.column_stack(np.divmod(pair_codes, atom_count))
        joint_layers = joints[:, JOINT_LAST_LAYER] - joints[:, JOINT_FIRST_LAYER] + 1
        joint_lengths = joint_layers * survey.pitch[joints[:, JOINT_AXIS]]
        self._pair_lengths = np.bincount(pair_of_joint, joint_lengths, len(pair_codes))

        self._cut_of_pair = np.zeros(len(pair_codes), np.int64)  # the number, from 1, of the cut that parts each pair
        self._chosen: list[tuple[int, ...]] = []  # rows with the _CUT_ columns
        self._choose_cuts(max_tile, max_bond, progress)
        self._cuts = np.array(self._chosen, np.int64).reshape(-1, _CUT_COLUMNS)
        self._cut_of_joint = self._cut_of_pair[pair_of_joint]

    def in_layer(self, layer: int, contours: Polylines, near: float) -> Floats:
        """Return the de-cubing lines of one layer as (n, 2, 2) segments."""
        survey = self._survey
        grid = survey.grid
        pieces = in_waste(uniform_spans(grid), grid, contours, near)
        all_segments = []
        for axis, along, across in ((0, grid.xs, grid.ys), (1, grid.ys, grid.xs)):
            parallel = pieces[pieces[:, 0, 1 - axis] == pieces[:, 1, 1 - axis]]
            piece_lines = np.searchsorted(across, parallel[:, 0, 1 - axis])
            piece_ends = parallel[:, :, axis].copy()
            stretches = _stretches_to_cut(
                self._cuts,
                survey.joints,
                self._cut_of_joint,
                axis,
                layer,
                piece_lines,
                piece_ends,
                along,
                survey.per_cell[axis],
                near,
            )
            order = np.lexsort((stretches[:, _START], stretches[:, _LINE]))
            merged = _merge_stretches(stretches[order])
            segments = np.empty((len(merged), 2, 2))
            segments[:, :, axis] = merged[:, _START:]
            segments[:, :, 1 - axis] = across[merged[:, _LINE, None].astype(np.int64)]
            all_segments.append(segments)
        return np.concatenate(all_segments)

    def _choose_cuts(self, max_tile: float, max_bond: float, progress: Progress) -> None:
        """Halve blocks until none is too large, and no further cut could free any waste."""
        survey = self._survey
        atoms = np.arange(len(self._cells))
        rounds_if_all_cut, _ = removal(survey, atoms)
        could_be_free = rounds_if_all_cut >= 0
        frame = np.array([[0, 0], [len(survey.grid.xs) - 1, len(survey.grid.ys) - 1]])
        unchecked = self._blocks_of(atoms, np.arange(len(self._pairs)), frame)
        small_enough: list[_Block] = []
        while unchecked:
            while unchecked:
                progress("Choosing the de-cubing lines", 0.0)
                block = unchecked.pop()
                axis = self._axis_if_too_large(block, max_tile, max_bond)
                if axis is None:
                    small_enough.append(block)
                else:
                    unchecked += self._cut(block, axis)
            stuck = self._worth_halving(small_enough, could_be_free)
            for index in reversed(stuck.tolist()):
                progress("Choosing the de-cubing lines", 0.0)
                block = small_enough.pop(index)
                unchecked += self._cut(block, self._axis_that_frees_most(block))

    def _blocks_of(self, atoms: Ints, pairs: Ints, column: Ints) -> list[_Block]:
        """Return the blocks that these atoms make when only these pairs are glued."""
        local_pairs = np.searchsorted(atoms, self._pairs[pairs])
        group_of = groups(len(atoms), local_pairs)
        blocks = []
        for group in range(group_of.max() + 1):
            group_atoms = atoms[group_of == group]
            group_pairs = pairs[group_of[local_pairs[:, 0]] == group]
            blocks.append(_Block(group_atoms, group_pairs, self._smallest_column(group_atoms, column)))
        return blocks

    def _smallest_column(self, atoms: Ints, column: Ints) -> Ints:
        """Halve a column for as long as all the atoms lie in one of its halves."""
        smallest = column.copy()
        for axis in (0, 1):
            first_cell = self._cells[atoms, axis].min()
            last_cell = self._cells[atoms, axis].max()
            while smallest[1, axis] - smallest[0, axis] > 1:
                middle = smallest[:, axis].sum() // 2
                if last_cell < middle:
                    smallest[1, axis] = middle
                elif first_cell >= middle:
                    smallest[0, axis] = middle
                else:
                    break
        return smallest

    def _try_halving(self, block: _Block, axis: int) -> tuple[Ints, list[_Block]]:
        """Return the pairs that halving the block's width on this axis would part, and the blocks that would result."""
        is_below = self._cells[self._pairs[block.pairs], axis] < block.middle_line(axis)
        is_parted = is_below[:, 0] != is_below[:, 1]
        return block.pairs[is_parted], self._blocks_of(block.atoms, block.pairs[~is_parted], block.column)

    def _cut(self, block: _Block, axis: int) -> list[_Block]:
        """Record the cut that halves the block's width on this axis, and return the blocks that result."""
        parted, halves = self._try_halving(block, axis)
        first_layer = self._survey.low[block.atoms, 2].min()
        last_layer = self._survey.high[block.atoms, 2].max()
        cut_axis = 1 - axis
        cut_from, cut_to = block.column[:, cut_axis]
        self._chosen.append((cut_axis, block.middle_line(axis), cut_from, cut_to, first_layer, last_layer))
        self._cut_of_pair[parted] = len(self._chosen)
        return halves

    def _widths(self, block: _Block) -> Floats:
        """Return upper bounds of the block's width in X and Y. A width of one cell cannot be halved, and gives 0."""
        survey = self._survey
        cells = np.ptp(self._cells[block.atoms], axis=0) + 1
        points = survey.high[block.atoms, :2].max(axis=0) - survey.low[block.atoms, :2].min(axis=0) + 2
        return np.asarray(np.minimum(points, cells * survey.per_cell) * survey.pitch * (cells > 1))

    def _axis_if_too_large(self, block: _Block, max_tile: float, max_bond: float) -> int | None:
        """Return the axis of the block's longer side, or None if the block is small enough or cannot be halved."""
        widths = self._widths(block)
        is_too_large = widths.max() > max_tile + 1e-9 or self._survey.bonds[block.atoms].sum() > max_bond
        if is_too_large and widths.any():
            return int(widths.argmax())
        return None

    def _worth_halving(self, blocks: list[_Block], could_be_free: Bools) -> Ints:
        """Return the indices of the stuck blocks to halve next.

        Blocks that the part itself holds are taken first. Once they are gone, the others may need no more cuts.
        """
        block_of = np.empty(len(self._cells), np.int64)
        for index, block in enumerate(blocks):
            block_of[block.atoms] = index
        rounds, _ = removal(self._survey, block_of)
        has_removable_atom = np.bincount(block_of, could_be_free) > 0
        has_several_atoms = np.bincount(block_of) > 1
        is_candidate = (rounds < 0) & has_removable_atom & has_several_atoms
        is_held_by_part = is_candidate & (barred_ways(self._survey, block_of) == ALL_WAYS)
        return np.flatnonzero(is_held_by_part if is_held_by_part.any() else is_candidate)

    def _axis_that_frees_most(self, block: _Block) -> int:
        """Return the axis whose halving frees the most volume per length of cut, or else that of the longer side."""
        survey = self._survey
        widths = self._widths(block)
        gains = [-1.0, -1.0]
        for axis in np.flatnonzero(widths).tolist():
            parted, halves = self._try_halving(block, axis)
            freed_volume = 0.0
            for half in halves:
                barred = np.bitwise_or.reduce(survey.flags[half.atoms]) & ALL_WAYS
                if barred != ALL_WAYS:
                    freed_volume += survey.volumes[half.atoms].sum()
            gains[axis] = freed_volume / self._pair_lengths[parted].sum()
        return int(np.argmax(gains if max(gains) > 0 else widths))


@kernel
def _stretches_to_cut(
    cuts: Ints,
    joints: Ints,
    cut_of_joint: Ints,
    axis: int,
    layer: int,
    piece_lines: Ints,
    piece_ends: Floats,
    along: Floats,
    per_cell: int,
    near: float,
) -> Floats:
    """Return the stretches to cut along one axis in one layer, as rows of a grid line, a start and an end.

    The pieces are the parts of the grid lines that lie in the waste. A chosen cut skips a piece only if the piece is
    known to lie in another block. A piece with no joints at all is cut. It lies beside a sliver that the lattice
    missed, and that sliver would glue the two halves together again.
    """
    point_count = (len(along) - 1) * per_cell
    pitch = (along[1] - along[0]) / per_cell
    line_count = piece_lines.max() + 1 if len(piece_lines) else 0
    # This holds the number of the cut that parts the joint at each point, 0 if none does, or -1 if there is no joint.
    cut_at = np.full((line_count, point_count), -1)
    for j in range(len(joints)):
        if (
            joints[j, JOINT_AXIS] == axis
            and joints[j, JOINT_FIRST_LAYER] <= layer <= joints[j, JOINT_LAST_LAYER]
            and joints[j, JOINT_LINE] < line_count
        ):
            cut_at[joints[j, JOINT_LINE], joints[j, JOINT_POINT]] = cut_of_joint[j]
    stretches: list[float] = []
    for cut in range(len(cuts)):
        if cuts[cut, _CUT_AXIS] != axis or not cuts[cut, _CUT_FIRST_LAYER] <= layer <= cuts[cut, _CUT_LAST_LAYER]:
            continue
        line = cuts[cut, _CUT_LINE]
        for piece in range(np.searchsorted(piece_lines, line), np.searchsorted(piece_lines, line + 1)):
            start = max(piece_ends[piece, 0], along[cuts[cut, _CUT_FROM]])
            end = min(piece_ends[piece, 1], along[cuts[cut, _CUT_TO]])
            if end - start > near:
                first_point = int(np.ceil((start - along[0]) / pitch - 0.5))
                stop_point = int((end - along[0]) / pitch + 0.5)
                cuts_here = cut_at[line, first_point:stop_point]
                if (cuts_here == cut + 1).any() or (cuts_here < 0).all():
                    stretches.extend((float(line), start, end))
    return np.array(stretches).reshape(-1, 3)


@kernel
def _merge_stretches(stretches: Floats) -> Floats:
    """Join the sorted stretches that touch or overlap. The array is overwritten."""
    count = 0
    for i in range(len(stretches)):
        last = count - 1
        if count and stretches[i, _LINE] == stretches[last, _LINE] and stretches[i, _START] <= stretches[last, _END]:
            stretches[last, _END] = max(stretches[last, _END], stretches[i, _END])
        else:
            stretches[count] = stretches[i]
            count += 1
    return stretches[:count]
