"""What is drawn of a plan, in the 3D view and in pictures."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
import shapely

from lomworkbench import colours, units
from lomworkbench.figures import Report
from lomworkbench.geometry.arrays import Floats, Ints, starts_of
from lomworkbench.geometry.mesh.triangles import transform
from lomworkbench.geometry.planar.polylines import boundary
from lomworkbench.layers.sheets.plan import SheetsPlan
from lomworkbench.layers.sheets.settings import SheetsSettings
from lomworkbench.toolpath.moves import Role, chain

GAP = 0.05
"""Between sheets that are drawn side by side, as a share of their length."""

KINDS = (("Score", colours.SCORE, (Role.MARK,)), ("Cut", colours.CONTOUR, (Role.CONTOUR, Role.OUTLINE)))


def corners(plan: SheetsPlan) -> Floats:
    """(n, 3) where each sheet is drawn, in rows."""
    rows, columns = np.divmod(np.arange(plan.sheets), math.ceil(math.sqrt(plan.sheets)))
    return np.asarray(np.column_stack((columns, -rows, 0 * rows)) * np.append(plan.size + GAP * plan.size[0], 0))


def beside_the_stack(plan: SheetsPlan) -> Floats:
    """Where the first sheet is drawn, in the model's coordinates."""
    left, front, right, back = shapely.total_bounds([one.shape for one in plan.pieces])
    box = list(product((left, right), (front, back), (plan.base, plan.base + len(plan) * plan.thickness)))
    points = transform(np.array(box), np.linalg.inv(plan.to_build))
    return np.array([points[:, 0].max() + GAP * plan.size[0], *points.min(axis=0)[1:]])


def layout_strokes(plan: SheetsPlan, roles: Sequence[Role]) -> tuple[Floats, Ints]:
    """Those moves of all sheets as polylines; with no roles, the sheets' edges."""
    if not roles:
        edge = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 0)]) * np.append(plan.size, 0)
        return (corners(plan)[:, None] + edge).reshape(-1, 3), starts_of([5] * plan.sheets)
    path = chain([plan.sheet(k).shifted(corner) for k, corner in enumerate(corners(plan))])[0]
    return path.strokes(np.isin(path.roles, roles), 0.03)


def picture_sheets(plan: SheetsPlan, settings: SheetsSettings, name: str, report: Report) -> bytes:
    from lomworkbench.export.picture import PictureLines, stack_picture  # matplotlib takes a second to import

    rings = [
        np.column_stack((ring, np.full(len(ring), plan.heights[one.layer])))
        for one in plan.pieces
        if one.layer % (len(plan) // 60 + 1) == 0 or one is plan.pieces[0]
        for ring in boundary(one.shape).split()
    ]
    whole = [PictureLines("", colours.CONTOUR, 0.5, np.concatenate(rings), starts_of(list(map(len, rings))))]
    kinds = (("Sheet", colours.PART, ()), *KINDS)
    layout = [PictureLines(label, colour, 0.6, *layout_strokes(plan, roles)) for label, colour, roles in kinds]
    title = f"{name}: {len(plan)} layers of {settings.thickness:g} mm, {units.lengths_and_time(report)}"
    return stack_picture(title, whole, {f"{plan.sheets} sheet(s), {report['utilisation']:.0%} used": layout})
