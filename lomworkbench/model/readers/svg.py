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
from lomworkbench.model.readers.svg_page import LAYERS, MM_PER_PIXEL, prepare_page
from lomworkbench.model.readers.traced import LayerChoice, Traced


def read_svg(path: Path, deflection: float, choice: LayerChoice) -> Traced:
    import svgelements

    data = path.read_bytes()
    traced = Traced()
    root = _parsed(data)
    prepare_page(root, data, path.name, traced)
    try:
        page = svgelements.SVG.parse(io.BytesIO(ElementTree.tostring(root)), reify=False, on_error="raise")
    except ValueError as error:
        raise ValueError(str(error) or "the data of one of its paths cannot be read") from error
    elements = [element for element in page.elements() if _is_shown(element.values)]
    shapes = [element for element in elements if isinstance(element, svgelements.Shape) and _is_painted(element)]
    has_layers = len({shape.values.get(LAYERS) for shape in shapes}) > 1
    for element in elements:
        if isinstance(element, svgelements.Text | svgelements.Image) and choice.takes(*_names(element)):
            if isinstance(element, svgelements.Image):
                traced.skipped["image"] += 1
            elif (element.text or "").strip():
                traced.skipped["text"] += 1
    for shape in shapes:
        *layers, colour = _names(shape)
        if not choice.takes(*layers, colour):
            continue
        curves = list(_curves(shape, float(page.height), deflection))
        if len(shapes) > 1 and _is_background(shape, curves, page):
            traced.warnings.append(f"{path.name} has a white rectangle that fills its page. That is not cut.")
            continue
        for curve in curves:
            traced.add(np.pad(curve, ((0, 0), (0, 1))), layers[-1] if has_layers else colour)
    if any(element.values.get(key, "none") != "none" for element in elements for key in ("clip-path", "mask")):
        traced.warnings.append(f"{path.name} clips or masks some shapes. They are cut whole, with what is hidden.")
    return traced


def _parsed(data: bytes) -> ElementTree.Element:
    try:
        return ElementTree.fromstring(data.lstrip())
    except ElementTree.ParseError:  # an editor may have saved it in another encoding than the one that it declares
        return ElementTree.fromstring(re.sub(r"<\?xml[^>]*>", "", data.decode(errors="replace"), count=1).lstrip())


def _is_shown(values: dict[str, Any]) -> bool:
    return values.get("visibility") not in ("hidden", "collapse") and values.get("opacity") not in ("0", "0.0")


def _has_paint(colour: Any) -> bool:
    return colour is not None and colour.value is not None and colour.alpha > 0


def _is_painted(shape: Any) -> bool:
    return _has_paint(shape.stroke) or _has_paint(shape.fill)


def _names(element: Any) -> tuple[str, ...]:
    """Its layers from the outermost in, and then its colour, such as `#ff0000`. Laser users sort by either."""
    colour = element.stroke if _has_paint(element.stroke) else element.fill
    return *element.values.get(LAYERS, "").split("\n"), colour.hexrgb if _has_paint(colour) else ""


def _is_background(shape: Any, curves: list[Floats], page: Any) -> bool:
    if len(curves) != 1 or _has_paint(shape.stroke) or shape.fill.hexrgb != "#ffffff" or len(curves[0]) < 4:
        return False
    return bool(shapely.polygons(curves[0]).area > 0.99 * page.width * page.height * MM_PER_PIXEL**2)


def _curves(shape: Any, page_height: float, deflection: float) -> Iterator[Floats]:
    """Each subpath as (n, 2) points in mm. They are sampled first and moved after, which is exact under any skew."""
    import svgelements

    matrix = shape.transform
    linear = MM_PER_PIXEL * np.array([[matrix.a, -matrix.b], [matrix.c, -matrix.d]])
    shift = MM_PER_PIXEL * np.array([matrix.e, page_height - matrix.f])

    def in_mm(points: Any) -> Floats:
        x, y = np.asarray(points, np.float64).T
        return np.asarray(np.outer(x, linear[0]) + np.outer(y, linear[1]) + shift)

    def points_of(segment: Any) -> Floats:
        if isinstance(segment, svgelements.Linear):
            return in_mm([tuple(segment.end)])
        points = sample(lambda at: in_mm(segment.npoint(at)), np.array([0.0, 1.0]), deflection / 2)
        return np.asarray(shapely.get_coordinates(shapely.simplify(shapely.linestrings(points), deflection / 2))[1:])

    subpaths: list[list[Floats]] = []
    for segment in shape.segments(transformed=False):
        if isinstance(segment, svgelements.Move):
            subpaths.append([in_mm([tuple(segment.end)])])
        elif isinstance(segment, svgelements.Close):  # what follows begins a new subpath from the same point
            subpaths[-1].append(subpaths[-1][0])
            subpaths.append([subpaths[-1][0]])
        else:
            subpaths[-1].append(points_of(segment))
    for pieces in (pieces for pieces in subpaths if len(pieces) > 1):
        curve = np.concatenate(pieces)
        is_closed_by_fill = not _has_paint(shape.stroke) and len(curve) > 2
        yield np.vstack((curve, curve[0])) if is_closed_by_fill else curve
