"""Turn waste blocks into faces that can be drawn."""

import numpy as np

from lomworkbench.geometry.arrays import Bools, Floats, Ints
from lomworkbench.layers.laminate.plan import LaminatePlan


def block_faces(plan: LaminatePlan, shown: Bools) -> tuple[Floats, Ints]:
    """Return the outer surface of all the shown blocks together, and the block that each face belongs to.

    The faces are (n, 4, 3) quadrilaterals in build coordinates. They are made from a coarse sample of voxels, so the
    surface is stepped where the blocks meet the part.
    """
    view = plan.waste.view.transpose(1, 2, 0)
    is_shown = np.append(shown, False)[view]  # The extra entry is for -1, which stands for the part.
    voxels = np.pad(np.where(is_shown, view, -1), 1, constant_values=-1)
    low = np.array([*plan.frame[:2], plan.base])
    high = np.array([*plan.frame[2:], plan.heights[-1] + plan.heights[0] - plan.base])
    all_quads = []
    all_blocks = []
    for axis in range(3):
        for sign in (1, -1):
            quads, blocks = _exposed_faces(voxels, axis, sign)
            all_quads.append(quads)
            all_blocks.append(blocks)
    unpadded = np.concatenate(all_quads) - 1
    return low + unpadded / view.shape * (high - low), np.concatenate(all_blocks)


def _exposed_faces(voxels: Ints, axis: int, sign: int) -> tuple[Ints, Ints]:
    """Return the faces that look into empty space in one direction, in voxel coordinates, and their blocks."""
    axis_order = [axis, (axis + 1) % 3, (axis + 2) % 3]
    turned = voxels.transpose(axis_order)
    faces = np.where(np.roll(turned, -sign, axis=0) < 0, turned, -1)
    # Faces of one block that lie in a row are joined. Each run lasts from one change of block to the next.
    planes, rows, changes = np.nonzero(faces != np.roll(faces, 1, axis=2))
    runs = np.flatnonzero(faces[planes, rows, changes] >= 0)
    planes = planes[runs]
    rows = rows[runs]
    starts = changes[runs]
    ends = changes[runs + 1]
    corners = [(rows, starts), (rows + 1, starts), (rows + 1, ends), (rows, ends)]
    if sign < 0:
        corners.reverse()
    levels = planes + 1 if sign > 0 else planes
    quads = np.stack([np.column_stack((levels, *corner)) for corner in corners], axis=1)
    return quads[..., np.argsort(axis_order)], faces[planes, rows, starts]
