"""The waste's blocks as faces to draw."""

import numpy as np

from lomworkbench.geometry.arrays import Bools, Floats, Ints
from lomworkbench.layers.laminate.plan import LaminatePlan


def block_faces(plan: LaminatePlan, shown: Bools) -> tuple[Floats, Ints]:
    """The outside of the chosen blocks together, as (n, 4, 3) quadrilaterals in build coordinates, and their blocks.

    It is made from a coarse sample, and so is stepped where the blocks meet the part.
    """
    view = plan.waste.view.transpose(1, 2, 0)
    blocks = np.pad(np.where(np.append(shown, False)[view], view, -1), 1, constant_values=-1)
    low, high = (
        np.array([*plan.frame[:2], plan.base]),
        np.array([*plan.frame[2:], plan.heights[-1] + plan.heights[0] - plan.base]),
    )
    quads, owners = [], []
    for axis in range(3):
        order = [axis, (axis + 1) % 3, (axis + 2) % 3]
        turned = blocks.transpose(order)
        for way in (1, -1):
            faces = np.where(np.roll(turned, -way, axis=0) < 0, turned, -1)
            # Faces of one block that lie in a row are joined.
            i, j, k = np.nonzero(faces != np.roll(faces, 1, axis=2))
            kept = np.flatnonzero(faces[i, j, k] >= 0)
            i, j, first, last = i[kept], j[kept], k[kept], k[kept + 1]
            corners = [(j, first), (j + 1, first), (j + 1, last), (j, last)][::way]
            quads.append(
                np.stack([np.column_stack((i + (way > 0), *corner)) for corner in corners], axis=1)[
                    ..., np.argsort(order)
                ]
            )
            owners.append(faces[i, j, first])
    return low + (np.concatenate(quads) - 1) / view.shape * (high - low), np.concatenate(owners)
