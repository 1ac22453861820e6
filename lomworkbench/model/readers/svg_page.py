"""Settle what svgelements leaves open in an SVG file: its true size, its layers, and its symbols.

The XML tree is rewritten before svgelements reads it.
"""

import re
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from lomworkbench.errors import LomError
from lomworkbench.model.readers.traced import Traced, check_count
from lomworkbench.translation import tr

LAYERS_ATTRIBUTE = "lom-layers"
"""This attribute is added to each layer, and the layer's contents inherit it.
It holds the names of the layer's parents and then its own name, one on each line."""

MM_PER_PIXEL = 25.4 / 96

MAX_NESTING = 200

_MM_PER_UNIT = {"mm": 1.0, "cm": 10.0, "in": 25.4, "pt": 25.4 / 72, "pc": 25.4 / 6, "q": 0.25}
_LENGTH = re.compile(
    r"\s*\+?(?P<number>(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(?P<unit>px|mm|cm|in|pt|pc|q|)\s*", re.IGNORECASE
)
_INKSCAPE = "{http://www.inkscape.org/namespaces/inkscape}"
_LINK = "{http://www.w3.org/1999/xlink}href"


class _ViewBox(NamedTuple):
    x: float
    y: float
    width: float
    height: float


def prepare_page(root: Element, data: bytes, name: str, traced: Traced) -> None:
    """Rewrite the tree so that one pixel of the page is 1/96 inch. What had to be assumed is noted in `traced`."""
    if _tag(root) != "svg":
        raise ValueError(tr("it holds no svg element"))
    by_id = {element.attrib["id"]: element for element in root.iter() if "id" in element.attrib}
    check_count(_count_shapes(root, by_id, {}, 0), name)
    _set_size(root, data, name, traced)
    _check_styles(root, name, traced)
    _count_broken_clones(root, by_id, traced)
    groups_are_layers = _is_from_illustrator(root, data) and not root.get(f"{_INKSCAPE}version")
    _name_layers(root, (), groups_are_layers=groups_are_layers)
    _place_symbols(root, by_id)
    _hide_definitions(root)


def _tag(element: Element) -> str:
    """Return the element's tag without its namespace."""
    return element.tag.rpartition("}")[2]


def _clone_target(element: Element, by_id: dict[str, Element]) -> Element | None:
    """Return the element that a clone (a `use` element) refers to. Return None if there is no such element."""
    if _tag(element) != "use":
        return None
    link = element.get("href", element.get(_LINK, ""))
    return by_id.get(link[1:])  # A link begins with "#".


def _count_shapes(element: Element, by_id: dict[str, Element], counts: dict[Element, int], depth: int) -> int:
    """Return the number of shapes in the element. Each clone is counted in full, since clones of clones multiply."""
    if depth > MAX_NESTING:
        raise ValueError(tr("its clones hold each other without end"))
    if element not in counts:
        target = _clone_target(element, by_id)
        children = list(element) if target is None else [target]
        counts[element] = max(1, sum(_count_shapes(child, by_id, counts, depth + 1) for child in children))
    return counts[element]


def _view_box(element: Element) -> _ViewBox | None:
    """Return the element's view box, or None if it has none that has an area."""
    words = element.get("viewBox", "").replace(",", " ").split()
    numbers = [float(word) for word in words]
    if len(numbers) != 4:
        return None
    box = _ViewBox(*numbers)
    return box if min(box.width, box.height) > 0 else None


def _set_size(root: Element, data: bytes, name: str, traced: Traced) -> None:
    """Give the page a width, a height and a view box. Whichever of them is missing is worked out from the others."""
    given_width = _LENGTH.fullmatch(root.get("width", ""))
    given_height = _LENGTH.fullmatch(root.get("height", ""))
    pixels_per_inch, assumption = _pixels_per_inch(root, data)
    pixel_size = 25.4 / pixels_per_inch
    width = _length_in_mm(given_width, pixel_size)
    height = _length_in_mm(given_height, pixel_size)
    box = _view_box(root)
    if box is None:  # The drawing's own numbers are pixels.
        width = width or pixel_size
        height = height or pixel_size
        box = _ViewBox(0.0, 0.0, width / pixel_size, height / pixel_size)
    elif not width and not height:
        width = box.width * pixel_size
    page_width = width or height * box.width / box.height
    page_height = height or width * box.height / box.width
    root.set("width", repr(page_width / MM_PER_PIXEL))
    root.set("height", repr(page_height / MM_PER_PIXEL))
    root.set("viewBox", " ".join(map(repr, box)))
    style_without_size = re.sub(r"(?:^|;)\s*(?:width|height)\s*:[^;]*", "", root.get("style", ""))
    root.set("style", style_without_size)
    has_unit = any(length and length["unit"].lower() in _MM_PER_UNIT for length in (given_width, given_height))
    if not has_unit:
        traced.assumed_unit = " ".join((tr("{name} gives its size in pixels.", name=name), assumption))
        traced.size_remedy = tr("If that is wrong, set the scale (--scale), or save the file with its size in mm.")


def _length_in_mm(length: re.Match[str] | None, pixel_size: float) -> float:
    """Return a matched length in mm, or 0 if there is none."""
    if not length:
        return 0.0
    return float(length["number"]) * _MM_PER_UNIT.get(length["unit"].lower(), pixel_size)


def _pixels_per_inch(root: Element, data: bytes) -> tuple[int, str]:
    """Return the file's pixels per inch, and a sentence that tells the user so.

    The standard says 96. Illustrator writes 72, and Inkscape wrote 90 before version 0.92.
    """
    inkscape_version = re.match(r"(\d+)\.(\d+)", root.get(f"{_INKSCAPE}version", ""))
    if inkscape_version:
        major, minor = map(int, inkscape_version.groups())
        if (major, minor) < (0, 92):
            return 90, tr("The file seems to come from an older Inkscape, so it is read at 90 pixels per inch.")
    elif _is_from_illustrator(root, data):
        return 72, tr("The file seems to come from Illustrator, so it is read at 72 pixels per inch.")
    return 96, tr("It is read at 96 pixels per inch.")


def _is_from_illustrator(root: Element, data: bytes) -> bool:
    return b"Adobe Illustrator" in data[:2000] or "data-name" in root.attrib


def _name_layers(parent: Element, outer_names: tuple[str, ...], *, groups_are_layers: bool) -> None:
    """Give each layer its LAYERS_ATTRIBUTE. Inkscape marks its layers, and Illustrator's are the outermost groups."""
    for group in parent:
        if _tag(group) != "g":
            continue
        names = outer_names
        if groups_are_layers or group.get(f"{_INKSCAPE}groupmode") == "layer":
            names = (*outer_names, _layer_name(group))
            group.set(LAYERS_ATTRIBUTE, "\n".join(names))
        _name_layers(group, names, groups_are_layers=False)


def _layer_name(group: Element) -> str:
    """Return the layer's label, or else its id. In an id, Illustrator spells characters with codes such as `_x20_`."""
    identifier = re.sub(r"_x([0-9A-F]{2,4})_", lambda code: chr(int(code[1], 16)), group.get("id", ""))
    return group.get(f"{_INKSCAPE}label") or group.get("data-name") or identifier


def _check_styles(root: Element, name: str, traced: Traced) -> None:
    """Refuse, or warn about, the styles that svgelements would silently ignore."""
    style_sheets = " ".join(element.text or "" for element in root.iter() if _tag(element) == "style")
    if _moves_transform_origin(root, style_sheets):
        raise LomError(
            tr(
                "{name} uses transform-origin, which is not supported. Save it again from Inkscape as plain SVG.",
                name=name,
            )
        )
    if _hides_by_complex_selector(style_sheets):
        traced.warnings.append(
            tr(
                "{name} hides shapes by a style rule that is not supported. They may be cut. "
                "Delete the hidden shapes from the drawing.",
                name=name,
            )
        )


def _moves_transform_origin(root: Element, style_sheets: str) -> bool:
    """Return whether any style or attribute puts the origin of a transform away from the top left corner."""
    inline_styles = " ".join(element.get("style", "") for element in root.iter())
    origins = re.findall(r"transform-origin\s*:([^;}]*)", f"{style_sheets};{inline_styles}")
    origins += [element.attrib["transform-origin"] for element in root.iter() if "transform-origin" in element.attrib]
    return any(re.search(r"[1-9]|center|right|bottom", origin) for origin in origins)


def _hides_by_complex_selector(style_sheets: str) -> bool:
    """Return whether a rule hides shapes by a selector with a combinator, an attribute or a pseudo-class."""
    selector_lists = re.findall(r"([^{}]+)\{[^}]*(?:display\s*:\s*none|visibility\s*:\s*hidden)", style_sheets)
    selectors = [selector.strip() for selector_list in selector_lists for selector in selector_list.split(",")]
    return any(re.search(r"\S[\s>+~]+\S|[\[:]", selector) for selector in selectors)


def _count_broken_clones(root: Element, by_id: dict[str, Element], traced: Traced) -> None:
    """Count the clones whose original is missing, since svgelements would silently ignore them."""
    for element in root.iter():
        if _tag(element) == "use" and _clone_target(element, by_id) is None:
            traced.skipped[tr("clone of a missing shape")] += 1


def _place_symbols(root: Element, by_id: dict[str, Element]) -> None:
    """Give each use of a symbol a transform, which fits the symbol's own view box to the size that the use gives."""
    from svgelements import Length, Viewbox

    def take_length(use: Element, key: str, default: str, page_length: float) -> object:
        return Length(use.attrib.pop(key, default)).value(ppi=96, relative_length=page_length)

    for use in root.iter():
        symbol = _clone_target(use, by_id)
        if symbol is None or _tag(symbol) != "symbol":
            continue
        box = _view_box(symbol)
        if box is None:
            continue
        page = _view_box(root) or box
        x = take_length(use, "x", "0", page.width)
        y = take_length(use, "y", "0", page.height)
        width = take_length(use, "width", "100%", page.width)
        height = take_length(use, "height", "100%", page.height)
        fitting = Viewbox.viewbox_transform(x, y, width, height, *box, symbol.get("preserveAspectRatio"))
        use.set("transform", f"{use.get('transform', '')} {fitting}")


def _hide_definitions(root: Element) -> None:
    """Move symbols, markers and masks into `defs`. They are drawn only where they are used, wherever they stand."""
    for parent in list(root.iter()):
        for child in list(parent):
            if _tag(child) in ("symbol", "marker", "mask", "flowRegion") and _tag(parent) != "defs":
                parent.remove(child)
                SubElement(parent, "defs").append(child)
