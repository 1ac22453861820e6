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

MAX_NESTING = 30

_UNITS = {
    1: ("inches", 25.4),
    2: ("feet", 304.8),
    4: ("mm", 1.0),
    5: ("cm", 10.0),
    6: ("metres", 1000.0),
    8: ("microinches", 25.4e-6),
    9: ("mils", 0.0254),
    10: ("yards", 914.4),
    13: ("microns", 0.001),
    14: ("decimetres", 100.0),
}
"""By $INSUNITS: the unit's name, and its length in mm."""

_NOTES = {"DIMENSION", "LEADER", "MULTILEADER", "ATTRIB", "ATTDEF", "XLINE", "RAY", "VIEWPORT"}
"""Entities that are never meant to be cut, and are left out without a warning."""

_BARE_CURVE = re.compile(
    rb"\n(LWPOLYLINE|SPLINE)\r?\n(?: *(?:5|6|8|62|330|370)\r?\n.*\n)*(?= *(?:[147]\d|90|210)\r?\n)"
)
"""The start of a polyline or a spline and its common tags, where its own tags follow with no marker."""

_UNPRINTED = "defpoints"
"""The layer on which dimensions keep their own points."""


def read_dxf(path: Path, deflection: float, choice: LayerChoice) -> Traced:
    data = path.read_bytes()
    document = _open(path, data)
    code = document.units if b"$INSUNITS" in data else 0  # ezdxf makes up a header that says metres
    if code and code not in _UNITS:
        raise LomError(f"{path.name} is drawn in a unit that no part is made in. Export it in mm or inches.")
    unit, factor = _UNITS.get(code, _UNITS[4])
    reader = _Reader(document, path.name, factor, deflection, choice)
    traced = reader.trace(document.modelspace())
    if not traced.curves and not traced.dots:
        traced = reader.trace_paper_space() or traced
    if not code:
        traced.assumed = "does not say what its unit is. It is read as mm"
        traced.otherwise = "If it is in inches, set the scale to 25.4 (--scale 25.4)."
    elif factor != 1:
        traced.otherwise = f"It says that it is in {unit}. If it is in mm, set the scale to {1 / factor:.7g} (--scale)."
    return traced


def _open(path: Path, data: bytes) -> Any:
    """Many programs write DXF that is not quite right. ezdxf can recover that, but must not hide a missing end."""
    import ezdxf
    from ezdxf import recover

    logging.getLogger("ezdxf").setLevel(logging.ERROR)
    try:
        return ezdxf.readfile(path)
    except (ezdxf.DXFError, OSError, ValueError):
        if not re.search(rb"\sEOF\W*$", data[-200:]):
            raise
    data, count = _BARE_CURVE.subn(_with_class_markers, data)
    if count:  # the versions before 2000 have neither these curves nor markers
        data = re.sub(rb"\nAC100\d", b"\nAC1015", data, count=1)
    return recover.read(BytesIO(data))[0]


def _with_class_markers(found: re.Match[bytes]) -> bytes:
    """Some programs leave out the markers by which ezdxf finds a curve's points."""
    kind = b"Spline" if found[1] == b"SPLINE" else b"Polyline"
    return found[0] + b"100\nAcDbEntity\n100\nAcDb" + kind + b"\n"


class _Reader:
    def __init__(self, document: Any, name: str, factor: float, deflection: float, choice: LayerChoice) -> None:
        self._document = document
        self._name = name
        self._factor = factor
        self._deflection = deflection / factor
        self._choice = choice
        hidden = (layer for layer in document.layers if layer.is_off() or layer.is_frozen())
        self._hidden = {_UNPRINTED, *(layer.dxf.name.lower() for layer in hidden)}
        self._count = 0

    def trace(self, layout: Any) -> Traced:
        traced = Traced()
        for entity, layer in self._placed(layout, "0", True, traced, 0):
            kind = entity.dxftype()
            if kind == "POINT":
                traced.dots.append(self._factor * np.array(entity.dxf.location.xyz))
            elif curves := self._curves(entity):
                for curve in curves:
                    traced.add(self._factor * curve, layer)
            elif kind not in _NOTES:
                traced.skipped[kind] += 1
        return traced

    def trace_paper_space(self) -> Traced | None:
        """The first sheet that has lines on it. Several sheets would lie on top of each other."""
        sheets = (self._document.layouts.get(name) for name in self._document.layouts.names_in_taborder()[1:])
        drawn = [(sheet.name, traced) for sheet in sheets if (traced := self.trace(sheet)).curves]
        if not drawn:
            return None
        name, traced = drawn[0]
        others = " Its other sheets are not cut." if len(drawn) > 1 else ""
        traced.warnings.append(f"The model space of {self._name} is empty, so its sheet '{name}' is read.{others}")
        return traced

    def _placed(
        self, entities: Iterable[Any], outer_layer: str, is_outer_shown: bool, traced: Traced, depth: int
    ) -> Iterator[tuple[Any, str]]:
        """Each chosen entity with its layer, and with blocks put in place. In a block, layer 0 is the block's own."""
        if depth > MAX_NESTING:
            raise ValueError("its blocks hold each other without end")
        for entity in entities:
            self._count += 1
            check_count(self._count, self._name)
            if not entity.dxf.is_supported("layer"):  # a kind of entity that ezdxf does not know
                traced.skipped[entity.dxftype()] += 1
                continue
            layer = outer_layer if entity.dxf.layer == "0" else entity.dxf.layer
            is_shown = is_outer_shown and layer.lower() not in self._hidden
            if entity.dxf.get("invisible", 0):
                continue
            entity.dxf.discard("linetype")  # ezdxf will not take a polyline apart if its line type is not defined
            if entity.dxftype() == "INSERT":
                yield from self._placed(_contents(entity, traced), layer, is_shown, traced, depth + 1)
            elif self._choice.takes(layer, is_shown=is_shown):
                yield entity, layer

    def _curves(self, entity: Any) -> list[Floats]:
        kind = entity.dxftype()
        if kind == "LINE":
            return [np.array([entity.dxf.start.xyz, entity.dxf.end.xyz], np.float64)]
        if kind in ("ARC", "CIRCLE", "ELLIPSE", "SPLINE"):
            return [np.array([point.xyz for point in entity.flattening(self._deflection)], np.float64).reshape(-1, 3)]
        if kind == "LWPOLYLINE" or (kind == "POLYLINE" and (entity.is_2d_polyline or entity.is_3d_polyline)):
            pieces = [curve for piece in entity.virtual_entities() for curve in self._curves(piece) if len(curve) > 1]
            return [_joined(pieces)]
        return []


def _contents(insert: Any, traced: Traced) -> Any:
    if insert.mcount > 1:
        return insert.multi_insert()
    return insert.virtual_entities(skipped_entity_callback=lambda entity, _: traced.skipped.update([entity.dxftype()]))


def _joined(pieces: list[Floats]) -> Floats:
    """A polyline's pieces as one curve. Its arcs all come counter-clockwise, so some have to be turned round."""
    if len(pieces) < 2:
        return pieces[0] if pieces else np.empty((0, 3))
    misses = np.linalg.norm(pieces[0][[0, -1], None] - pieces[1][[0, -1]], axis=2).min(axis=1)
    joined = [pieces[0][::-1] if misses[0] < misses[1] else pieces[0]]
    for piece in pieces[1:]:
        end = joined[-1][-1]
        is_backwards = np.abs(piece[-1] - end).sum() < np.abs(piece[0] - end).sum()
        joined.append(piece[-2::-1] if is_backwards else piece[1:])
    return np.concatenate(joined)
