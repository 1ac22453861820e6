"""Turn the plan of a Laminate or a Deposit into lines for the 3D view and for pictures."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lomworkbench import colours, units
from lomworkbench.figures import Report
from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.layers.laminate.settings import LaminateSettings
from lomworkbench.layers.stacked import StackPlan
from lomworkbench.toolpath.moves import Role, Toolpath, chain
from lomworkbench.translation import tr, tr_count

DRAWN_SAG = 2e-4
"""The chords of a drawn arc may sag by this share of the frame's longer side."""


class LineStyle(NamedTuple):
    """Says how the moves with the given roles are drawn and labelled in a picture."""

    label: str
    colour: tuple[float, float, float]
    width: float
    roles: list[Role]


def layer_strokes(plan: StackPlan, layers: Sequence[int], roles: Sequence[Role]) -> tuple[Floats, Ints]:
    """Return the moves of the given layers as polylines in build coordinates.

    Each layer is drawn at the height of its section, because that is where its contours touch the part.
    """
    paths: list[Toolpath] = []
    for layer in layers:
        path = plan.layer(layer)
        shift_z = plan.heights[layer] - path.points[0, 2]
        paths.append(path.shifted(np.array([0, 0, shift_z])))
    joined, rises = chain(paths)
    is_drawn = np.isin(joined.roles, roles)
    is_drawn[rises[:-1]] = False
    longer_side = float((plan.frame[2:] - plan.frame[:2]).max())
    return joined.strokes(is_drawn, DRAWN_SAG * longer_side)


def picture_laminate(plan: StackPlan, settings: LaminateSettings, name: str, report: Report) -> bytes:
    """Return the preview picture of a Laminate as a PNG."""
    hatch = LineStyle(tr("De-cubing"), colours.DECUBING, 0.9, [Role.HATCH, Role.RELEASE, Role.OUTLINE])
    contours = LineStyle(tr("Contours"), colours.CONTOUR, 1.3, [Role.CONTOUR])
    title = picture_title(name, len(plan), settings.thickness, report)
    return picture_stack(plan, plan.zero(settings.origin), title, hatch, contours)


def picture_title(name: str, layer_count: int, thickness: float, report: Report) -> str:
    """Return the heading of a preview picture, which names the part and gives the main figures."""
    return tr_count(
        layer_count,
        "{name}: {count} layer of {thickness:g} mm, {figures}",
        "{name}: {count} layers of {thickness:g} mm, {figures}",
        name=name,
        thickness=thickness,
        figures=units.lengths_and_time(report),
    )


def picture_stack(plan: StackPlan, zero: Floats, title: str, hatch: LineStyle, contours: LineStyle) -> bytes:
    """Return a PNG that shows the whole stack, and up to four of its layers from above."""
    from lomworkbench.export.picture import PictureLines, stack_picture  # matplotlib takes a second to import

    def drawn(layers: list[int], style: LineStyle) -> PictureLines:
        points, starts = layer_strokes(plan, layers, style.roles)
        return PictureLines(style.label, style.colour, style.width, points - zero, starts)

    travel = LineStyle(tr("Travel"), colours.TRAVEL, 0.35, [Role.TRAVEL])
    thin_contours = LineStyle("", colours.CONTOUR, 0.5, [Role.CONTOUR])
    whole_stack = [drawn([len(plan) // 2], hatch), drawn(plan.spread(60), thin_contours)]
    layer_views = {}
    for layer in sorted({len(plan) * eighth // 8 for eighth in (1, 3, 5, 7)}):
        caption = tr("Layer {layer}, z = {z:.2f}", layer=layer + 1, z=plan.heights[layer] - zero[2])
        layer_views[caption] = [drawn([layer], style) for style in (travel, hatch, contours)]
    return stack_picture(title, whole_stack, layer_views)
