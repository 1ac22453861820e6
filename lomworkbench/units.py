"""Numbers as people type them."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from lomworkbench.figures import Report

MM_PER_INCH = 25.4

LENGTHS = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "um": 0.001, "µm": 0.001, "in": MM_PER_INCH, '"': MM_PER_INCH}
LENGTHS |= {"inch": MM_PER_INCH, "thou": MM_PER_INCH / 1000}
_INCH_MARKS = re.compile("''|[\u201d\u2033]")  # as a keyboard or a word processor may write "
SPEEDS = {"mm/min": 1.0, "mm/s": 60.0, "m/min": 1000.0, "in/min": MM_PER_INCH, "ipm": MM_PER_INCH}
ANGLES = {"deg": 1.0, "°": 1.0, "rad": 180 / math.pi}

_FRACTION = r"([-+]?)(?:(\d+)[ -]+)?(\d+)/(\d+)"
_DECIMAL = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?"
_NUMBER = re.compile(rf"(?P<digits>{_FRACTION}|{_DECIMAL})\s*(?P<unit>.*)", re.ASCII)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def parse_number(value: object, units: Mapping[str, float]) -> float:
    """A number, or text such as `0.25in`, `1 1/4"` or `0,5`, in the unit whose factor is 1. It raises ValueError."""
    found = _NUMBER.fullmatch(_INCH_MARKS.sub('"', str(value).strip().lower()))
    if not found:
        raise ValueError("is not a number")
    digits, unit = found.group("digits", "unit")
    if _THOUSANDS.fullmatch(digits):
        raise ValueError(f"could mean {digits.replace(',', '')} or {digits.replace(',', '.')}: write one of those")
    if unit and unit not in units:
        raise ValueError(f"has an unknown unit: use {', '.join(units)}" if units else "is not a plain number")
    # Rounded, so that a value is the same after FreeCAD has stored it in its own units and in text.
    number = round(_value_of(digits) * units.get(unit, 1.0), 9)
    if not math.isfinite(number):
        raise ValueError("is not a finite number")
    return number


def _value_of(digits: str) -> float:
    fraction = re.fullmatch(_FRACTION, digits)
    if not fraction:
        return float(digits.replace(",", "."))
    sign, whole, above, below = fraction.groups()
    if not float(below):
        raise ValueError("divides by zero")
    return (-1 if sign == "-" else 1) * (float(whole or 0) + float(above) / float(below))


def parse_direction(value: object) -> tuple[float, float, float]:
    """A unit vector from an axis such as `z` or `-x`, from text such as `0, 1, 1`, or from three numbers."""
    if isinstance(value, str) and (found := re.fullmatch(r"([-+]?)([xyz])", value.strip().lower())):
        value = [float(found[1] + "1") if axis == found[2] else 0.0 for axis in "xyz"]
    words = re.split(r"\s*[,\s]\s*", _unambiguous(value)) if isinstance(value, str) else value
    try:
        x, y, z = map(float, words)  # type: ignore[call-overload]
    except (TypeError, ValueError):
        raise ValueError("is not an axis such as z or -x, nor three numbers such as 0,1,1") from None
    size = math.hypot(x, y, z)
    if not 0 < size < math.inf:
        raise ValueError("points nowhere")
    return x / size, y / size, z / size


def direction_text(value: object) -> str:
    """The one way of writing a direction. Its largest part is 1, so reading and writing it again changes nothing."""
    vector = parse_direction(value)
    parts = [round(part / max(map(abs, vector)), 9) + 0.0 for part in vector]
    if parts.count(0) == 2:
        return next(("-" if part < 0 else "") + axis for axis, part in zip("xyz", parts, strict=True) if part)
    return ",".join(f"{part:.9g}" for part in parts)


def parse_size(value: object) -> tuple[float, float]:
    """Two lengths from text such as `600x400` or `24 x 12 in`, where one unit serves both."""
    sides = re.split(r"\s*[x\u00d7*]\s*", str(value).strip().lower()) if isinstance(value, str) else value
    if not isinstance(sides, list | tuple) or len(sides) != 2:
        raise ValueError("is not two lengths such as 600x400")
    unit = found["unit"] if (found := _NUMBER.fullmatch(str(sides[1]))) and str(sides[0])[-1:].isdigit() else ""
    length, width = parse_number(f"{sides[0]}{unit}", LENGTHS), parse_number(sides[1], LENGTHS)
    if not (1 <= length <= 100_000 and 1 <= width <= 100_000):
        raise ValueError("is out of range: each side must be from 1 mm to 100 m")
    return length, width


def parse_points(value: Any) -> list[tuple[float, ...]]:
    """From text such as `10 20 0; 40, 20`, or from pairs or triples of numbers. A missing Z is 0."""
    rows = (
        [_unambiguous(one).replace(",", " ").split() for one in value.split(";")] if isinstance(value, str) else value
    )
    try:
        points = [tuple(parse_number(one, LENGTHS) for one in row) for row in rows if len(row)]
    except (TypeError, ValueError):
        points = [()]
    if any(len(point) not in (2, 3) for point in points):
        raise ValueError("is not a list of points, such as 10 20 0; 40 20 0")
    return [(*point, 0.0)[:3] for point in points]


def _unambiguous(text: str) -> str:
    """Several numbers, without their brackets. `10,5 20` could be two numbers or three."""
    text = text.strip().strip("() ")
    if re.search(r"\s", text) and re.search(r"\d,\d", text):
        raise ValueError("has a comma that could be a decimal one: write decimals with a point, and use spaces")
    return text


def spot(*coordinates: float) -> str:
    """A point, for a message."""
    return f"({', '.join(f'{round(one, 2) + 0.0:g}' for one in coordinates)})"


def duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{minutes} min" if minutes < 100 else f"{minutes // 60} h {minutes % 60:02d} min"


def lengths_and_time(report: Report) -> str:
    lengths = f"{distance(report['cut_length'])} cut, {distance(report['air_length'])} travel"
    return f"{lengths}, about {duration(report['seconds'])}"


def distance(mm: float) -> str:
    return f"{mm:.0f} mm" if mm < 1000 else f"{mm / 1000:,.1f} m"


def counted(count: int, noun: str) -> str:
    """Such as `1 gap` or `2 gaps`."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(words: Sequence[str], last: str = "and", most: int = 12) -> str:
    """Such as `a, b and c`."""
    if len(words) > most:
        return f"{', '.join(words[:most])} {last} {len(words) - most:,} more"
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)
