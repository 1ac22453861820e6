"""What is drawn of a plan, in the 3D view and in pictures."""

from collections.abc import Sequence

import numpy as np

from lomworkbench import colours, units
from lomworkbench.figures import Report
from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.layers.laminate.settings import LaminateSettings
from lomworkbench.layers.stacked import StackPlan
from lomworkbench.toolpath.moves import Role, Toolpath, chain

DRAWN_SAG = 2e-4
"""How far a drawn arc's chords may sag, as a share of the frame's longer side."""

Pen = tuple[str, tuple[float, float, float], float, list[Role]]
"""A label, a colour and a width, and the moves that are drawn so."""


def layer_strokes(plan: StackPlan, layers: Sequence[int], roles: Sequence[Role]) -> tuple[Floats, Ints]:
    """Those layers' moves as polylines in build coordinates, each at its section's height, where it meets the part."""
    paths: list[Toolpath] = []
    for k in layers:
        path = plan.layer(k)
        paths.append(path.shifted(np.array([0, 0, plan.heights[k] - path.points[0, 2]])))
    joined, rises = chain(paths)
    chosen = np.isin(joined.roles, roles)
    chosen[rises[:-1]] = False
    return joined.strokes(chosen, DRAWN_SAG * float((plan.frame[2:] - plan.frame[:2]).max()))


def picture_laminate(plan: StackPlan, settings: LaminateSettings, name: str, report: Report) -> bytes:
    hatch = ("De-cubing", colours.DECUBING, 0.9, [Role.HATCH, Role.RELEASE, Role.OUTLINE])
    contours = ("Contours", colours.CONTOUR, 1.3, [Role.CONTOUR])
    title = f"{name}: {len(plan)} layers of {settings.thickness:g} mm"
    return picture_stack(plan, plan.zero(settings.origin), title, report, hatch, contours)


def picture_stack(plan: StackPlan, zero: Floats, title: str, report: Report, hatch: Pen, contours: Pen) -> bytes:
    from lomworkbench.export.picture import PictureLines, stack_picture  # matplotlib takes a second to import

    def drawn(layers: list[int], *pens: Pen) -> list[PictureLines]:
        found = [(pen, layer_strokes(plan, layers, pen[3])) for pen in pens]
        return [PictureLines(*pen[:3], points - zero, starts) for pen, (points, starts) in found]

    travel = ("Travel", colours.TRAVEL, 0.35, [Role.TRAVEL])
    whole = drawn([len(plan) // 2], hatch) + drawn(plan.spread(60), ("", colours.CONTOUR, 0.5, [Role.CONTOUR]))
    shown = sorted({len(plan) * eighth // 8 for eighth in (1, 3, 5, 7)})
    layers = {f"Layer {k + 1}, z = {plan.heights[k] - zero[2]:.2f}": drawn([k], travel, hatch, contours) for k in shown}
    return stack_picture(f"{title}, {units.lengths_and_time(report)}", whole, layers)
