"""FreeCAD's tool bits (.fctb) and libraries (.fctl)."""

import math
import os
import re
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

from lomworkbench import units
from lomworkbench.errors import LomError
from lomworkbench.files import read_json
from lomworkbench.mill.tools.tool import POINT_ANGLE, Tool, spelt

_WHAT = "one of FreeCAD's tool files"

_KINDS = {"endmill": "flat", "ballend": "ball", "bullnose": "bull", "vbit": "vee", "chamfer": "vee", "drill": "drill"}


def tool_from(source: str | os.PathLike[str], **changes: Any) -> Tool:
    """From text such as `flat:6`, or a .fctb file."""
    text = os.fspath(source)
    if text.lower().endswith(".fctl"):
        raise LomError(f"{Path(text).name} is a whole library. Name one of its .fctb files.")
    values = vars(read_bit(Path(text).expanduser())) if text.lower().endswith(".fctb") else spelt(text)
    return Tool.of(values | changes)


def read_bit(path: Path) -> Tool:
    bit = read_json(path, _WHAT)
    shape, parameters = bit.get("shape-type") or bit.get("shape"), bit.get("parameter")
    if not isinstance(shape, str) or not isinstance(parameters, dict):
        raise LomError(f"{path.name} is not a FreeCAD tool: it has no shape or no parameters.")
    kind = _KINDS.get(re.sub(r"[^a-z]", "", PureWindowsPath(shape).stem.lower()))
    if kind is None:
        raise LomError(
            f"{path.name} is a {PureWindowsPath(shape).stem}, and only end mills, V cutters and drills are known."
        )
    attributes = bit.get("attribute")
    try:
        return Tool.of(_values(kind, (attributes if isinstance(attributes, dict) else {}) | parameters))
    except (LomError, ValueError) as error:
        raise LomError(f"{path.name}: {error}") from error


def read_library(path: Path) -> tuple[list[Tool], list[str]]:
    """Its tools with their numbers, and why each of the others is left out."""
    entries, tools, warnings = read_json(path, _WHAT).get("tools"), [], []
    if not isinstance(entries, list) or not all(
        isinstance(one, dict) and {"nr", "path"} <= set(one) for one in entries
    ):
        raise LomError(f"{path.name} is not a FreeCAD tool library: it has no list of numbers and paths.")
    for entry in entries:
        given = str(entry["path"]).replace("\\", "/")
        places = [
            folder / name for name in (given, Path(given).name) for folder in (path.parent, path.parent.parent / "Bit")
        ]
        try:
            tools.append(replace(read_bit(next(filter(os.path.isfile, places), places[0])), number=entry["nr"]))
        except LomError as error:
            warnings.append(f"T{entry['nr']} is left out. {error}")
    if not tools:
        raise LomError(" ".join((f"{path.name} holds no tool that can be used.", *warnings)))
    return tools, warnings


def _values(kind: str, parameters: dict[str, Any]) -> dict[str, Any]:
    def number(key: str, default: float | None = None) -> float:
        if key not in parameters:
            if default is None:
                raise ValueError(f"it has no {key}.")
            return default
        # FreeCAD writes no thousands, so a comma here is always a decimal point.
        text = str(parameters[key]).replace(",", ".")
        try:
            return units.parse_number(text, units.ANGLES if key.endswith("Angle") else units.LENGTHS)
        except ValueError as error:
            raise ValueError(f"{key} '{parameters[key]}' {error}.") from None

    diameter = number("Diameter")
    values = {"kind": kind, "diameter": diameter, "length": number("CuttingEdgeHeight", number("Length", 0))}
    values["shank_diameter"] = 0 if (shank := number("ShankDiameter", 0)) == diameter else shank
    if str(parameters.get("SpindleDirection")).lower() == "reverse":
        values["rotation"] = "counter-clockwise"
    if kind == "bull":
        newer = next((key for key in ("CornerRadius", "TorusRadius") if key in parameters), None)
        corner = number(newer) if newer else diameter / 2 - number("FlatRadius")
        return values | ({"corner_radius": corner} if corner else {"kind": "flat"})
    if kind == "drill":
        return values | {"angle": number("TipAngle", POINT_ANGLE)}
    if kind == "vee":
        angle, tip = number("CuttingEdgeAngle"), number("TipDiameter", 0)
        cone = (diameter - tip) / 2 / math.tan(math.radians(angle / 2)) if 0 < angle < 180 else 0
        # Of a V cutter FreeCAD gives the height above the cone, and of a chamfer mill the cone's own.
        return values | {
            "angle": angle,
            "tip_diameter": tip,
            "length": round(max(cone, number("CuttingEdgeHeight", 0)), 6),
        }
    return values
