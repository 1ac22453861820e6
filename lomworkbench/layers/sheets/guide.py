"""Pages to print and assemble by."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np
import shapely

from lomworkbench.export import page
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.planar.polylines import Region, boundary
from lomworkbench.layers.sheets.plan import SheetsPlan
from lomworkbench.layers.sheets.settings import SheetsSettings

_STYLE = """
figure { display: inline-block; vertical-align: top; margin: 1mm; break-inside: avoid; border: 1px solid #bbb }
figure.layer { width: 43mm } figure.sheet { width: 180mm } figcaption { padding: 1mm; font-size: 9pt }
svg { display: block; width: 100%; max-height: 125mm } h2 { break-after: avoid } text { text-anchor: middle }
"""

_STEPS = {
    "dowels": "Glue the layers up from layer 1, with the scored side up. Push each dowel in with its first layer.",
    "frame": "Stack the frames on the two pins from layer 1, with the scored side up. Glue only the part, "
    "and cut the bridges when it is dry.",
    "none": "Glue the layers up from layer 1, with the scored side up.",
}


def guide(plan: SheetsPlan, settings: SheetsSettings, name: str) -> bytes:
    facts = [
        ("Material", f"{plan.sheets} sheet(s) of {settings.sheet} mm, {settings.thickness:g} mm thick"),
        ("Stack", f"{len(plan.pieces)} pieces in {len(plan)} layers"),
        ("Assembly", _STEPS[settings.registration] + " Each layer is drawn from above, with the next one dashed."),
    ]
    lengths = Counter((one.last - one.first + 1) * settings.thickness for one in plan.dowels)
    if lengths:
        each = ", ".join(f"{count} of {length:g} mm" for length, count in sorted(lengths.items()))
        facts.append(("Dowels", f"{settings.dowel:g} mm {settings.dowel_shape}: {each}"))
    parts = [page.table((), facts), *([page.heading("Warnings"), page.bullets(plan.warnings)] if plan.warnings else ())]
    parts += [page.heading("Layers"), *_layers(plan, settings), page.heading("Sheets"), *_sheets(plan)]
    return page.page(f"Assembly guide: {name}", parts, _STYLE)


def _layers(plan: SheetsPlan, settings: SheetsSettings) -> Iterable[str]:
    box = shapely.total_bounds([one.shape for one in plan.pieces])
    layers = {
        k: list(some) for k, some in groupby(zip(plan.pieces, plan.places, strict=True), lambda one: one[0].layer)
    }
    for k, some in layers.items():
        notes = [f"{piece.label} is on sheet {place.sheet + 1}" for piece, place in some]
        if new := [f"{(one.last - k + 1) * settings.thickness:g}" for one in plan.dowels if one.first == k]:
            notes.append(f"New dowels: {', '.join(new)} mm")
        above = [piece.shape for piece, _ in layers.get(k + 1, ())]
        picture = _picture(box, [(piece.label, piece.shape) for piece, _ in some], above, 12)
        caption = f"<figcaption><b>Layer {k + 1}</b><br>{'<br>'.join(notes)}</figcaption>"
        yield f'<figure class="layer">{picture}{caption}</figure>'


def _sheets(plan: SheetsPlan) -> Iterable[str]:
    for sheet in range(plan.sheets):
        both = zip(plan.pieces, plan.places, strict=True)
        shapes = [
            (piece.label, shapely.transform(piece.shape, place.of)) for piece, place in both if place.sheet == sheet
        ]
        picture = _picture(np.append((0, 0), plan.size), shapes, (), 70)
        yield f'<figure class="sheet">{picture}<figcaption><b>Sheet {sheet + 1}</b></figcaption></figure>'


def _picture(box: Floats, shapes: Sequence[tuple[str, Region]], dashed: Sequence[Region], letters: int) -> str:
    """Text is so high that `letters` of it would span the picture."""
    size = float((box[2:] - box[:2]).max())

    def outline(shape: Region) -> str:
        rings = boundary(shapely.simplify(shape, size / 1500)).split()
        return " ".join("M" + " ".join(f"{x:.2f} {-y:.2f}" for x, y in ring.tolist()) + "Z" for ring in rings)

    line = f'stroke-width="{size / letters / 14:.3g}"'
    drawn = [
        f'<path fill="#f2dead" fill-rule="evenodd" stroke="#33302b" {line} d="{outline(one)}"/>' for _, one in shapes
    ]
    drawn += [
        f'<path fill="none" stroke="#0073cc" stroke-dasharray="{size / 60:.3g}" {line} d="{outline(one)}"/>'
        for one in dashed
    ]
    for label, shape in shapes:
        x, y = shapely.get_coordinates(shapely.point_on_surface(shape))[0]
        drawn.append(
            f'<text x="{x:.2f}" y="{size / letters / 3 - y:.2f}" font-size="{size / letters:.3g}">{label}</text>'
        )
    view = np.array([box[0], -box[3], *(box[2:] - box[:2])]) + size / letters * np.array([-0.6, -0.6, 1.2, 1.2])
    return f'<svg viewBox="{" ".join(f"{one:.2f}" for one in view)}">{"".join(drawn)}</svg>'
