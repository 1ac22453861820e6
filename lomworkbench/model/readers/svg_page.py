"""Settle what svgelements leaves open in an SVG file: its true size, its layers, and its symbols."""

import re
from xml.etree.ElementTree import Element, SubElement

from lomworkbench.errors import LomError
from lomworkbench.model.readers.traced import Traced, check_count

LAYERS = "lom-layers"
"""An attribute that is added to each layer, and that its contents inherit: its name after those of its parents."""

MM_PER_PIXEL = 25.4 / 96

MAX_NESTING = 200

_MM_PER_UNIT = {"mm": 1.0, "cm": 10.0, "in": 25.4, "pt": 25.4 / 72, "pc": 25.4 / 6, "q": 0.25}
_LENGTH = re.compile(r"\s*\+?((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(px|mm|cm|in|pt|pc|q|)\s*", re.IGNORECASE)
_INKSCAPE = "{http://www.inkscape.org/namespaces/inkscape}"
_LINK = "{http://www.w3.org/1999/xlink}href"


def prepare_page(root: Element, data: bytes, name: str, traced: Traced) -> None:
    """Rewrite the tree so that one pixel of the page is 1/96 inch. What had to be assumed is noted in `traced`."""
    if _tag(root) != "svg":
        raise ValueError("it holds no svg element")
    by_id = {element.attrib["id"]: element for element in root.iter() if "id" in element.attrib}
    check_count(_count_shapes(root, by_id, {}, 0), name)
    _set_size(root, data, traced)
    _check_features(root, by_id, name, traced)
    _name_layers(root, (), are_layers=_is_illustrators(root, data) and not root.get(f"{_INKSCAPE}version"))
    _place_symbols(root, by_id)
    _hide_definitions(root)


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _target(use: Element, by_id: dict[str, Element]) -> Element | None:
    return by_id.get(use.get("href", use.get(_LINK, ""))[1:]) if _tag(use) == "use" else None


def _count_shapes(element: Element, by_id: dict[str, Element], known: dict[Element, int], depth: int) -> int:
    """With each clone counted in full, since clones of clones multiply."""
    if depth > MAX_NESTING:
        raise ValueError("its clones hold each other without end")
    if element not in known:
        target = _target(element, by_id)
        inner = list(element) if target is None else [target]
        known[element] = max(1, sum(_count_shapes(child, by_id, known, depth + 1) for child in inner))
    return known[element]


def _view_box(element: Element) -> list[float] | None:
    numbers = [float(word) for word in element.get("viewBox", "").replace(",", " ").split()]
    return numbers if len(numbers) == 4 and min(numbers[2:]) > 0 else None


def _set_size(root: Element, data: bytes, traced: Traced) -> None:
    found = [_LENGTH.fullmatch(root.get(key, "")) for key in ("width", "height")]
    has_unit = any(length and length[2].lower() in _MM_PER_UNIT for length in found)
    pixels_per_inch, program = _pixels_per_inch(root, data)
    box = _view_box(root)
    pixel = 25.4 / pixels_per_inch
    width, height = (float(side[1]) * _MM_PER_UNIT.get(side[2].lower(), pixel) if side else 0.0 for side in found)
    if box is None:  # the drawing's own numbers are pixels
        box = [0.0, 0.0, (width or pixel) / pixel, (height or pixel) / pixel]
        width = width or pixel
        height = height or pixel
    elif not width and not height:
        width = box[2] * pixel
    root.set("width", repr((width or height * box[2] / box[3]) / MM_PER_PIXEL))
    root.set("height", repr((height or width * box[3] / box[2]) / MM_PER_PIXEL))
    root.set("viewBox", " ".join(map(repr, box)))
    root.set("style", re.sub(r"(?:^|;)\s*(?:width|height)\s*:[^;]*", "", root.get("style", "")))
    if not has_unit:
        traced.assumed = f"gives its size in pixels. It is read at {pixels_per_inch} to the inch{program}"
        traced.otherwise = "If that is wrong, set the scale (--scale), or save it with its size in mm."


def _pixels_per_inch(root: Element, data: bytes) -> tuple[int, str]:
    """The standard says 96. Illustrator writes 72, and Inkscape wrote 90 before version 0.92."""
    if version := re.match(r"(\d+)\.(\d+)", root.get(f"{_INKSCAPE}version", "")):
        is_old = (int(version[1]), int(version[2])) < (0, 92)
        return (90, ", as older Inkscape saved it") if is_old else (96, "")
    if _is_illustrators(root, data):
        return 72, ", as Illustrator saves it"
    return 96, ""


def _is_illustrators(root: Element, data: bytes) -> bool:
    return b"Adobe Illustrator" in data[:2000] or "data-name" in root.attrib


def _name_layers(parent: Element, outer: tuple[str, ...], *, are_layers: bool) -> None:
    """Inkscape marks its layers. Illustrator's are the outermost groups, with characters spelt as `_x20_`."""
    for group in (child for child in parent if _tag(child) == "g"):
        names = outer
        if are_layers or group.get(f"{_INKSCAPE}groupmode") == "layer":
            identifier = re.sub(r"_x([0-9A-F]{2,4})_", lambda code: chr(int(code[1], 16)), group.get("id", ""))
            names = (*outer, group.get(f"{_INKSCAPE}label") or group.get("data-name") or identifier)
            group.set(LAYERS, "\n".join(names))
        _name_layers(group, names, are_layers=False)


def _check_features(root: Element, by_id: dict[str, Element], name: str, traced: Traced) -> None:
    """Refuse or name what svgelements would pass over in silence."""
    sheets = " ".join(element.text or "" for element in root.iter() if _tag(element) == "style")
    inline = " ".join(element.get("style", "") for element in root.iter())
    origins = re.findall(r"transform-origin\s*:([^;}]*)", f"{sheets};{inline}")
    origins += [element.attrib["transform-origin"] for element in root.iter() if "transform-origin" in element.attrib]
    if any(re.search(r"[1-9]|center|right|bottom", origin) for origin in origins):
        raise LomError(
            f"{name} uses transform-origin, which is not supported. Save it again from Inkscape as plain SVG."
        )
    hiding = re.findall(r"([^{}]+)\{[^}]*(?:display\s*:\s*none|visibility\s*:\s*hidden)", sheets)
    if any(re.search(r"\S[\s>+~]+\S|[\[:]", part.strip()) for selectors in hiding for part in selectors.split(",")):
        traced.warnings.append(f"{name} hides shapes by a style rule that is not supported. They may be cut.")
    for use in root.iter():
        if _tag(use) == "use" and _target(use, by_id) is None:
            traced.skipped["clone of a missing shape"] += 1


def _place_symbols(root: Element, by_id: dict[str, Element]) -> None:
    """A symbol's own view box is fitted to the size that each use of it gives."""
    from svgelements import Length, Viewbox

    for use in root.iter():
        symbol = _target(use, by_id)
        if symbol is None or _tag(symbol) != "symbol" or (box := _view_box(symbol)) is None:
            continue
        page = _view_box(root) or box
        frame = [
            Length(use.attrib.pop(key, default)).value(ppi=96, relative_length=page[2 + axis % 2])
            for axis, (key, default) in enumerate((("x", "0"), ("y", "0"), ("width", "100%"), ("height", "100%")))
        ]
        fitting = Viewbox.viewbox_transform(*frame, *box, symbol.get("preserveAspectRatio"))
        use.set("transform", f"{use.get('transform', '')} {fitting}")


def _hide_definitions(root: Element) -> None:
    """Symbols, markers and masks are drawn only where they are used, wherever they stand in the file."""
    for parent in list(root.iter()):
        for child in list(parent):
            if _tag(child) in ("symbol", "marker", "mask", "flowRegion") and _tag(parent) != "defs":
                parent.remove(child)
                SubElement(parent, "defs").append(child)
