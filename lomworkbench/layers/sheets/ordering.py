"""The cuts of one sheet, in an order in which nothing comes loose before all that is in it has been cut."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.ops import substring

from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.planar import polylines
from lomworkbench.geometry.planar.arcs import fit_arcs
from lomworkbench.geometry.planar.contours import contour_tree
from lomworkbench.layers.sheets.settings import SheetsSettings
from lomworkbench.routing.optimised import optimised
from lomworkbench.toolpath.moves import Role, Toolpath, round_trip


def sheet_path(contours: Sequence[Floats], marks: Sequence[Floats], settings: SheetsSettings, fit: float) -> Toolpath:
    """Marks, then holes, then outlines; but a piece that lies in a hole comes before that hole."""
    tree = contour_tree(polylines.from_lines(contours))
    is_hole = tree.levels % 2 == 1
    is_empty = is_hole & ~np.isin(np.arange(len(contours)), tree.parents)
    stages = [(Role.MARK, list(marks)), (Role.CONTOUR, [contours[k] for k in np.flatnonzero(is_empty)])]
    for level in range(tree.levels.max(), -1, -1):
        lines = [
            line for k in np.flatnonzero((tree.levels == level) & ~is_empty) for line in _tabbed(contours[k], settings)
        ]
        stages.append((Role.CONTOUR if level % 2 else Role.OUTLINE, lines))
    ordered, roles, here = [], list[Role](), np.zeros(2)
    for role, lines in stages:
        if lines:
            ordered.append(optimised(polylines.from_lines(lines), here).cuts)
            roles, here = roles + [role] * len(lines), ordered[-1].points[-1]
    return round_trip(fit_arcs(polylines.concatenate(ordered), fit), np.array(roles, np.uint8), np.zeros(3))


def _tabbed(contour: Floats, settings: SheetsSettings) -> list[Floats]:
    """The beam stops half a kerf short of each side of a tab. A short contour gets fewer."""
    ring, gap = shapely.LineString(contour), settings.tab_width + settings.kerf
    if not settings.tabs:
        return [contour]
    count = min(settings.tabs, max(int(ring.length / gap / 3), 1))
    step, twice = ring.length / count, shapely.LineString(np.vstack((contour, contour[1:])))
    # The first is in the middle of the longest side, and so not on a corner.
    sides = np.hypot(*np.diff(contour, axis=0).T)
    start = (sides.cumsum()[sides.argmax()] - sides.max() / 2) % step + min(gap, step / 3) / 2
    spans = ((start + k * step, start + (k + 1) * step - min(gap, step / 3)) for k in range(count))
    return [shapely.get_coordinates(substring(twice, *span)) for span in spans]
