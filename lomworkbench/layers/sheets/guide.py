"""Write the assembly guide, an HTML page to print. It shows each layer, and where its pieces are on the sheets."""

from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape

import numpy as np
import shapely

from lomworkbench.export import page
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.planar.polylines import Region, boundary
from lomworkbench.layers.sheets.dowels import Dowel
from lomworkbench.layers.sheets.nesting import Place
from lomworkbench.layers.sheets.pieces import Piece
from lomworkbench.layers.sheets.plan import SheetsPlan
from lomworkbench.layers.sheets.settings import SheetsSettings
from lomworkbench.translation import tr, tr_count

_STYLE = """
figure { display: inline-block; vertical-align: top; margin: 1mm; break-inside: avoid; border: 1px solid #bbb }
figure.layer { width: 43mm } figure.sheet { width: 180mm } figcaption { padding: 1mm; font-size: 9pt }
svg { display: block; width: 100%; max-height: 125mm } h2 { break-after: avoid } text { text-anchor: middle }
"""


def guide(plan: SheetsPlan, settings: SheetsSettings, name: str) -> bytes:
    """Return the assembly guide as HTML."""
    parts = [page.table((), _summary(plan, settings))]
    if plan.warnings:
        parts += [page.heading(tr("Warnings")), page.bullets(plan.warnings)]
    parts += [page.heading(tr("Layers")), *_layer_figures(plan, settings)]
    parts += [page.heading(tr("Sheets")), *_sheet_figures(plan)]
    return page.page(tr("Assembly guide: {name}", name=name), parts, _STYLE)


def _summary(plan: SheetsPlan, settings: SheetsSettings) -> list[tuple[str, str]]:
    """Return the heading and the text of each row of the table at the top."""
    material = tr_count(
        plan.sheets,
        "{count} sheet of {size} mm, {thickness:g} mm thick",
        "{count} sheets of {size} mm, {thickness:g} mm thick",
        size=settings.sheet,
        thickness=settings.thickness,
    )
    pieces = tr_count(len(plan.pieces), "{count} piece", "{count} pieces")
    stack = tr_count(len(plan), "{pieces} in {count} layer", "{pieces} in {count} layers", pieces=pieces)
    drawings = tr("Each drawing shows one layer from above. The dashed line shows where the next layer goes.")
    rows = [
        (tr("Material"), material),
        (tr("Stack"), stack),
        (tr("Assembly"), _instructions(settings.registration)),
        (tr("Drawings"), drawings),
    ]
    if plan.dowels:
        rows.append((tr("Dowels"), _dowel_list(plan.dowels, settings)))
    return rows


def _instructions(registration: str) -> str:
    if registration == "dowels":
        return tr(
            "Start with layer 1, and glue each layer on top of the one before, with the scored side facing up. "
            "Push in each dowel when you reach the layer that lists it as new."
        )
    if registration == "frame":
        return tr(
            "Start with layer 1, and stack the frames on the two pins, with the scored side facing up. "
            "Put glue only on the part, not on the frames. Cut the bridges when the glue is dry."
        )
    return tr("Start with layer 1, and glue each layer on top of the one before, with the scored side facing up.")


def _dowel_length(dowel: Dowel, settings: SheetsSettings) -> float:
    return (dowel.last - dowel.first + 1) * settings.thickness


def _dowel_list(dowels: Sequence[Dowel], settings: SheetsSettings) -> str:
    """Say which dowels to prepare, and how many of each length."""
    counts = Counter(_dowel_length(dowel, settings) for dowel in dowels)
    lengths = ", ".join(
        tr("{count} of {length:g} mm", count=count, length=length) for length, count in sorted(counts.items())
    )
    if settings.dowel_shape == "round":
        return tr("Cut round dowels of {size:g} mm to these lengths: {lengths}.", size=settings.dowel, lengths=lengths)
    return tr("Cut square dowels of {size:g} mm to these lengths: {lengths}.", size=settings.dowel, lengths=lengths)


def _layer_figures(plan: SheetsPlan, settings: SheetsSettings) -> Iterable[str]:
    """Yield a figure for each layer, with the sheet of each piece and the dowels that start in that layer."""
    box = shapely.total_bounds([piece.shape for piece in plan.pieces])
    by_layer: dict[int, list[tuple[Piece, Place]]] = {}
    for piece, place in zip(plan.pieces, plan.places, strict=True):
        by_layer.setdefault(piece.layer, []).append((piece, place))
    for layer, placed in by_layer.items():
        notes = [
            tr("Piece {label} is on sheet {sheet}", label=piece.label, sheet=place.sheet + 1) for piece, place in placed
        ]
        new_lengths = [f"{_dowel_length(dowel, settings):g}" for dowel in plan.dowels if dowel.first == layer]
        if new_lengths:
            notes.append(
                tr_count(
                    len(new_lengths),
                    "New dowel: {lengths} mm long",
                    "New dowels: {lengths} mm long",
                    lengths=", ".join(new_lengths),
                )
            )
        shapes = [(piece.label, piece.shape) for piece, _ in placed]
        next_shapes = [piece.shape for piece, _ in by_layer.get(layer + 1, ())]
        picture = _picture(box, shapes, next_shapes, 12)
        yield _figure("layer", picture, tr("Layer {layer}", layer=layer + 1), notes)


def _sheet_figures(plan: SheetsPlan) -> Iterable[str]:
    """Yield a figure for each sheet, with its pieces as they are nested."""
    box = np.append((0, 0), plan.size)
    for sheet in range(plan.sheets):
        shapes = []
        for piece, place in zip(plan.pieces, plan.places, strict=True):
            if place.sheet == sheet:
                shapes.append((piece.label, shapely.transform(piece.shape, place.of)))
        yield _figure("sheet", _picture(box, shapes, (), 70), tr("Sheet {sheet}", sheet=sheet + 1), ())


def _figure(css_class: str, picture: str, title: str, notes: Sequence[str]) -> str:
    caption = "<br>".join([f"<b>{escape(title)}</b>", *map(escape, notes)])
    return f'<figure class="{css_class}">{picture}<figcaption>{caption}</figcaption></figure>'


def _picture(box: Floats, shapes: Sequence[tuple[str, Region]], dashed: Sequence[Region], letters: int) -> str:
    """Return an SVG of labelled shapes and dashed outlines. The font size is the picture's size over `letters`."""
    size = float((box[2:] - box[:2]).max())
    font_size = size / letters

    def path_data(shape: Region) -> str:
        loops = []
        for ring in boundary(shapely.simplify(shape, size / 1500)).split():
            points = " ".join(f"{x:.2f} {-y:.2f}" for x, y in ring.tolist())  # Y points down in SVG.
            loops.append(f"M{points}Z")
        return " ".join(loops)

    line_width = f'stroke-width="{font_size / 14:.3g}"'
    filled_style = f'fill="#f2dead" fill-rule="evenodd" stroke="#33302b" {line_width}'
    dashed_style = f'fill="none" stroke="#0073cc" stroke-dasharray="{size / 60:.3g}" {line_width}'
    elements = [f'<path {filled_style} d="{path_data(shape)}"/>' for _, shape in shapes]
    elements += [f'<path {dashed_style} d="{path_data(shape)}"/>' for shape in dashed]
    for label, shape in shapes:
        x, y = shapely.get_coordinates(shapely.point_on_surface(shape))[0]
        elements.append(f'<text x="{x:.2f}" y="{font_size / 3 - y:.2f}" font-size="{font_size:.3g}">{label}</text>')
    padding = font_size * np.array([-0.6, -0.6, 1.2, 1.2])
    view = np.array([box[0], -box[3], *(box[2:] - box[:2])]) + padding
    view_box = " ".join(f"{value:.2f}" for value in view)
    return f'<svg viewBox="{view_box}">{"".join(elements)}</svg>'
