"""Read the outlines in an SVG drawing at their true size, with svgelements.

The page's lower left corner becomes the origin, and Y points up. A line is cut along its middle, whatever its width.
"""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import shapely

from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.curves import sample
from lomworkbench.model.readers.svg_page import LAYERS_ATTRIBUTE, MM_PER_PIXEL, prepare_page
from lomworkbench.model.readers.traced import LayerChoice, Traced
from lomworkbench.translation import tr


def read_svg(path: Path, deflection: float, choice: LayerChoice) -> Traced:
    """Return the outlines of the visible shapes, in mm. If they are all on one layer, colours serve as layers."""
    import svgelements

    traced = Traced()
    page = _load_page(path, traced)
    elements = [element for element in page.elements() if _is_shown(element.values)]
    shapes = [element for element in elements if isinstance(element, svgelements.Shape) and _is_painted(element)]
    has_layers = len({shape.values.get(LAYERS_ATTRIBUTE) for shape in shapes}) > 1
    _count_text_and_images(elements, choice, traced)
    for shape in shapes:
        *layers, colour = _layers_and_colour(shape)
        if not choice.takes(*layers, colour):
            continue
        curves = list(_curves(shape, float(page.height), deflection))
        if len(shapes) > 1 and _is_background(shape, curves, page):
            traced.warnings.append(
                tr(
                    "{name} has a white rectangle that fills its page. It is taken as a background, and is not cut.",
                    name=path.name,
                )
            )
            continue
        layer = layers[-1] if has_layers else colour
        for curve in curves:
            at_zero_height = np.pad(curve, ((0, 0), (0, 1)))
            traced.add(at_zero_height, layer)
    if any(_is_clipped(element) for element in elements):
        traced.warnings.append(
            tr("{name} clips or masks some shapes. They are cut whole, including their hidden parts.", name=path.name)
        )
    return traced


def _load_page(path: Path, traced: Traced) -> Any:
    """Return the file as svgelements reads it, after its size, layers and symbols have been settled."""
    import svgelements

    data = path.read_bytes()
    root = _parse_xml(data)
    prepare_page(root, data, path.name, traced)
    try:
        return svgelements.SVG.parse(io.BytesIO(ElementTree.tostring(root)), reify=False, on_error="raise")
    except ValueError as error:
        raise ValueError(str(error) or tr("the data of one of its paths cannot be read")) from error


def _parse_xml(data: bytes) -> ElementTree.Element:
    try:
        return ElementTree.fromstring(data.lstrip())
    except ElementTree.ParseError:  # An editor may have saved the file in another encoding than it declares.
        text = data.decode(errors="replace")
        without_declaration = re.sub(r"<\?xml[^>]*>", "", text, count=1)
        return ElementTree.fromstring(without_declaration.lstrip())


def _count_text_and_images(elements: list[Any], choice: LayerChoice, traced: Traced) -> None:
    """Count the text and the images on the chosen layers as skipped, since they have no outlines."""
    import svgelements

    for element in elements:
        if isinstance(element, svgelements.Text | svgelements.Image) and choice.takes(*_layers_and_colour(element)):
            if isinstance(element, svgelements.Image):
                traced.skipped[tr("image")] += 1
            elif (element.text or "").strip():
                traced.skipped[tr("text")] += 1


def _is_shown(values: dict[str, Any]) -> bool:
    return values.get("visibility") not in ("hidden", "collapse") and values.get("opacity") not in ("0", "0.0")


def _is_clipped(element: Any) -> bool:
    return any(element.values.get(key, "none") != "none" for key in ("clip-path", "mask"))


def _has_paint(colour: Any) -> bool:
    return colour is not None and colour.value is not None and colour.alpha > 0


def _is_painted(shape: Any) -> bool:
    return _has_paint(shape.stroke) or _has_paint(shape.fill)


def _layers_and_colour(element: Any) -> tuple[str, ...]:
    """Return the element's layers from the outermost in, and then its colour, such as `#ff0000`.

    Laser users sort their lines by either.
    """
    layers = element.values.get(LAYERS_ATTRIBUTE, "").split("\n")
    paint = element.stroke if _has_paint(element.stroke) else element.fill
    colour = paint.hexrgb if _has_paint(paint) else ""
    return (*layers, colour)


def _is_background(shape: Any, curves: list[Floats], page: Any) -> bool:
    """Return whether the shape is white, has no stroke, and covers the whole page."""
    if len(curves) != 1 or _has_paint(shape.stroke) or shape.fill.hexrgb != "#ffffff" or len(curves[0]) < 4:
        return False
    return bool(shapely.polygons(curves[0]).area > 0.99 * page.width * page.height * MM_PER_PIXEL**2)


def _curves(shape: Any, page_height: float, deflection: float) -> Iterator[Floats]:
    """Yield each subpath as (n, 2) points in mm.

    Points are taken on the untransformed segments and transformed afterwards, which is exact under any skew.
    """
    import svgelements

    matrix = shape.transform
    linear = MM_PER_PIXEL * np.array([[matrix.a, -matrix.b], [matrix.c, -matrix.d]])
    shift = MM_PER_PIXEL * np.array([matrix.e, page_height - matrix.f])

    def in_mm(points: Any) -> Floats:
        x, y = np.asarray(points, np.float64).T
        return np.asarray(np.outer(x, linear[0]) + np.outer(y, linear[1]) + shift)

    def points_after_start(segment: Any) -> Floats:
        if isinstance(segment, svgelements.Linear):
            return in_mm([tuple(segment.end)])
        # Sampling and thinning each get half of the deflection.
        points = sample(lambda parameters: in_mm(segment.npoint(parameters)), np.array([0.0, 1.0]), deflection / 2)
        thinned = shapely.simplify(shapely.linestrings(points), deflection / 2)
        return np.asarray(shapely.get_coordinates(thinned)[1:])

    subpaths: list[list[Floats]] = []
    for segment in shape.segments(transformed=False):
        if isinstance(segment, svgelements.Move):
            subpaths.append([in_mm([tuple(segment.end)])])
        elif isinstance(segment, svgelements.Close):
            start = subpaths[-1][0]
            subpaths[-1].append(start)
            subpaths.append([start])  # What follows begins a new subpath from the same point.
        else:
            subpaths[-1].append(points_after_start(segment))
    for pieces in subpaths:
        if len(pieces) < 2:
            continue
        curve = np.concatenate(pieces)
        is_closed_by_fill = not _has_paint(shape.stroke) and len(curve) > 2
        yield np.vstack((curve, curve[0])) if is_closed_by_fill else curve
