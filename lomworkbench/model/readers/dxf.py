"""Read the lines of a DXF drawing, with ezdxf."""

import logging
import re
from collections.abc import Iterable, Iterator
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats
from lomworkbench.model.readers.traced import LayerChoice, Traced, check_count
from lomworkbench.translation import tr

MAX_NESTING = 30

_MILLIMETRES = 4
_UNITS = {
    1: ("inches", 25.4),
    2: ("feet", 304.8),
    _MILLIMETRES: ("mm", 1.0),
    5: ("cm", 10.0),
    6: ("metres", 1000.0),
    8: ("microinches", 25.4e-6),
    9: ("mils", 0.0254),
    10: ("yards", 914.4),
    13: ("microns", 0.001),
    14: ("decimetres", 100.0),
}
"""Each code of $INSUNITS gives a unit's name, and its length in mm."""

_ANNOTATIONS = {"DIMENSION", "LEADER", "MULTILEADER", "ATTRIB", "ATTDEF", "XLINE", "RAY", "VIEWPORT"}
"""These entities are never meant to be cut, and are left out without a warning."""

_CURVE_WITHOUT_MARKERS = re.compile(
    rb"\n(LWPOLYLINE|SPLINE)\r?\n(?: *(?:5|6|8|62|330|370)\r?\n.*\n)*(?= *(?:[147]\d|90|210)\r?\n)"
)
"""This matches the start of a polyline or a spline and its common tags, if its own tags follow with no marker."""

_DIMENSION_POINTS_LAYER = "defpoints"
"""Dimensions keep their own points on this layer, which is never printed."""


def read_dxf(path: Path, deflection: float, choice: LayerChoice) -> Traced:
    """Return the lines and points of the model space in mm, or those of a paper space sheet if there are none."""
    data = path.read_bytes()
    document = _open(path, data)
    # If the file has no header, ezdxf makes one up that says metres.
    unit_code = document.units if b"$INSUNITS" in data else 0
    if unit_code and unit_code not in _UNITS:
        raise LomError(
            tr("{name} is drawn in a unit that is not supported. Export it in mm or inches.", name=path.name)
        )
    unit, mm_per_unit = _UNITS[unit_code or _MILLIMETRES]
    reader = _Reader(document, path.name, mm_per_unit, deflection, choice)
    traced = reader.trace(document.modelspace())
    if not traced.curves and not traced.dots:
        traced = reader.trace_paper_space() or traced
    if not unit_code:
        traced.assumed_unit = tr("{name} does not say what its unit is. It is read as mm.", name=path.name)
        traced.size_remedy = tr("If it is in inches, set the scale to 25.4 (--scale 25.4).")
    elif mm_per_unit != 1:
        traced.size_remedy = tr(
            "The file says that it is in {unit}. If you drew it in mm, set 'Scale' (--scale) to {scale:.7g}.",
            unit=tr(unit),
            scale=1 / mm_per_unit,
        )
    return traced


def _open(path: Path, data: bytes) -> Any:
    """Return the ezdxf document.

    Many programs write DXF that is not quite right, and ezdxf can recover such a file. Recovery would also hide that
    the end of a file is missing, so it is tried only on a file that has its end.
    """
    import ezdxf
    from ezdxf import recover

    logging.getLogger("ezdxf").setLevel(logging.ERROR)
    try:
        return ezdxf.readfile(path)
    except (ezdxf.DXFError, OSError, ValueError):
        if not re.search(rb"\sEOF\W*$", data[-200:]):
            raise
    data, marked_curves = _CURVE_WITHOUT_MARKERS.subn(_with_class_markers, data)
    if marked_curves:  # The versions before 2000 have neither these curves nor markers, so the version is raised.
        data = re.sub(rb"\nAC100\d", b"\nAC1015", data, count=1)
    document, _auditor = recover.read(BytesIO(data))
    return document


def _with_class_markers(match: re.Match[bytes]) -> bytes:
    """Add the markers by which ezdxf finds a curve's points. Some programs leave them out."""
    kind = b"Spline" if match[1] == b"SPLINE" else b"Polyline"
    return match[0] + b"100\nAcDbEntity\n100\nAcDb" + kind + b"\n"


class _Reader:
    """This class turns the entities of one document into curves in mm."""

    def __init__(self, document: Any, name: str, mm_per_unit: float, deflection: float, choice: LayerChoice) -> None:
        self._document = document
        self._name = name
        self._mm_per_unit = mm_per_unit
        self._deflection = deflection / mm_per_unit
        self._choice = choice
        self._hidden_layers = {_DIMENSION_POINTS_LAYER}
        for layer in document.layers:
            if layer.is_off() or layer.is_frozen():
                self._hidden_layers.add(layer.dxf.name.lower())
        self._entity_count = 0

    def trace(self, layout: Any) -> Traced:
        """Return the contents of the model space or of one sheet."""
        traced = Traced()
        for entity, layer in self._chosen_entities(layout, traced):
            kind = entity.dxftype()
            if kind == "POINT":
                traced.dots.append(self._mm_per_unit * np.array(entity.dxf.location.xyz))
                continue
            curves = self._curves(entity)
            for curve in curves:
                traced.add(self._mm_per_unit * curve, layer)
            if not curves and kind not in _ANNOTATIONS:
                traced.skipped[kind] += 1
        return traced

    def trace_paper_space(self) -> Traced | None:
        """Return the first sheet that has lines on it, if any. Several sheets would lie on top of each other."""
        layouts = self._document.layouts
        sheets_with_lines = []
        for name in layouts.names_in_taborder()[1:]:  # The first tab is the model space.
            sheet = layouts.get(name)
            traced = self.trace(sheet)
            if traced.curves:
                sheets_with_lines.append((sheet.name, traced))
        if not sheets_with_lines:
            return None
        sheet_name, traced = sheets_with_lines[0]
        warning = tr(
            "The model space of {name} is empty, so its sheet '{sheet}' is read.", name=self._name, sheet=sheet_name
        )
        if len(sheets_with_lines) > 1:
            warning += " " + tr("Its other sheets are not cut.")
        traced.warnings.append(warning)
        return traced

    def _chosen_entities(
        self,
        entities: Iterable[Any],
        traced: Traced,
        outer_layer: str = "0",
        is_outer_shown: bool = True,
        depth: int = 0,
    ) -> Iterator[tuple[Any, str]]:
        """Yield each chosen entity with its layer, with the contents of blocks put in place.

        Inside a block, layer 0 stands for the layer on which the block is inserted.
        """
        if depth > MAX_NESTING:
            raise ValueError(tr("its blocks hold each other without end"))
        for entity in entities:
            self._entity_count += 1
            check_count(self._entity_count, self._name)
            if not entity.dxf.is_supported("layer"):  # ezdxf does not know this kind of entity.
                traced.skipped[entity.dxftype()] += 1
                continue
            layer = outer_layer if entity.dxf.layer == "0" else entity.dxf.layer
            is_shown = is_outer_shown and layer.lower() not in self._hidden_layers
            if entity.dxf.get("invisible", 0):
                continue
            entity.dxf.discard("linetype")  # ezdxf will not take a polyline apart if its line type is not defined.
            if entity.dxftype() == "INSERT":
                yield from self._chosen_entities(_block_contents(entity, traced), traced, layer, is_shown, depth + 1)
            elif self._choice.takes(layer, is_shown=is_shown):
                yield entity, layer

    def _curves(self, entity: Any) -> list[Floats]:
        """Return the entity's curve in the drawing's unit. The list is empty if this kind cannot be cut."""
        kind = entity.dxftype()
        if kind == "LINE":
            return [np.array([entity.dxf.start.xyz, entity.dxf.end.xyz], np.float64)]
        if kind in ("ARC", "CIRCLE", "ELLIPSE", "SPLINE"):
            points = [point.xyz for point in entity.flattening(self._deflection)]
            return [np.array(points, np.float64).reshape(-1, 3)]
        if kind == "LWPOLYLINE" or (kind == "POLYLINE" and (entity.is_2d_polyline or entity.is_3d_polyline)):
            pieces = [curve for piece in entity.virtual_entities() for curve in self._curves(piece) if len(curve) > 1]
            return [_joined(pieces)]
        return []


def _block_contents(insert: Any, traced: Traced) -> Any:
    """Return the entities that an INSERT places. An array of blocks gives one INSERT for each copy."""

    def count_skipped(entity: Any, _reason: str) -> None:
        traced.skipped[entity.dxftype()] += 1

    if insert.mcount > 1:
        return insert.multi_insert()
    return insert.virtual_entities(skipped_entity_callback=count_skipped)


def _joined(pieces: list[Floats]) -> Floats:
    """Join a polyline's pieces into one curve. Its arcs all come counter-clockwise, so some have to be reversed."""
    if not pieces:
        return np.empty((0, 3))
    first = pieces[0]
    if len(pieces) == 1:
        return first
    first_ends = first[[0, -1]]
    second_ends = pieces[1][[0, -1]]
    start_gap, end_gap = np.linalg.norm(first_ends[:, None] - second_ends, axis=2).min(axis=1)
    joined = [first[::-1] if start_gap < end_gap else first]
    for piece in pieces[1:]:
        end = joined[-1][-1]
        is_backwards = np.abs(piece[-1] - end).sum() < np.abs(piece[0] - end).sum()
        joined.append(piece[-2::-1] if is_backwards else piece[1:])  # The shared point is left out.
    return np.concatenate(joined)
