"""What our own programs say of themselves in comments, so that one can be checked with nothing else to hand."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lomworkbench.gcode.dialects import DIALECTS
from lomworkbench.gcode.settings import RotarySettings
from lomworkbench.gcode.words import Words
from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.cutter.bar import Bar

KNIFE_NOTE = "for a drag knife"
HEAD_NOTE = "for a deposition head"

_NUMBER = r"(-?\d{1,9}(?:\.\d{1,9})?)"
_HEAD = 20_000
"""The stock, the zero and the tools are named within so many bytes."""


@dataclass(frozen=True, eq=False)
class Notes:
    post: str  # the dialect that it was written in, or nothing
    is_unswitched: bool  # it drives a knife or a nozzle, and all of its feed moves do work
    bar: Bar | None  # in the program's coordinates
    stock: Floats | None  # (2, 3) the corners of its box, in the program's coordinates
    zero: Floats | None  # (3,) the program's origin, in the model's coordinates
    tools: dict[int, str]  # by their numbers, the first to be used first
    changes: Ints  # (n, 2) the lines at which it pauses for another tool, and that tool
    operations: Ints  # the lines at which each begins
    layers: Ints  # likewise, or sheets


def stock_note(box: Floats) -> str:
    spans = (f"{axis} {_text(low, 3)} to {_text(high, 3)}" for axis, (low, high) in zip("XYZ", box.T, strict=True))
    return f"stock in mm: {', '.join(spans)}"


def bar_notes(bar: Bar, zero: float, wiring: RotarySettings) -> list[str]:
    """`zero` is the origin's X."""
    left, right, first, last = (_text(x - zero, 3) for x in (*bar.ends, *bar.free))
    return [
        f"bar in mm: X {left} to {right}, diameter {_text(2 * bar.radius, 3)}",
        f"clear of chuck and tailstock: X {first} to {last}",
        f"rotary axis {wiring.rotary_axis} turns {wiring.rotary_turn} seen from +X, about Y0 Z0",
    ]


def read_wiring(words: Words) -> RotarySettings | None:
    pattern = rb"\n(?:\(|; )rotary axis ([ABCY]) turns ((?:counter-)?clockwise)"
    found = re.compile(pattern, re.IGNORECASE).search(words.text, 0, _HEAD)
    return found and RotarySettings(rotary_axis=found[1].decode(), rotary_turn=found[2].decode())


def zero_note(zero: Floats) -> str:
    return f"zero in the model: {', '.join(_text(one, 4) for one in zero)}"


def read_notes(words: Words) -> Notes:
    def found(pattern: str, end: int = len(words.text)) -> Iterator[re.Match[bytes]]:
        return re.compile(rf"\n(?:\(|; ){pattern}".encode(), re.IGNORECASE).finditer(words.text, 0, end)

    def numbers(pattern: str) -> Floats | None:
        first = next(found(pattern, _HEAD), None)
        return None if first is None else np.array(list(map(float, first.groups())))

    stock = numbers("stock in mm: " + ", ".join(f"{axis} {_NUMBER} to {_NUMBER}" for axis in "XYZ"))
    bar = numbers(f"bar in mm: X {_NUMBER} to {_NUMBER}, diameter {_NUMBER}")
    free = numbers(f"clear of chuck and tailstock: X {_NUMBER} to {_NUMBER}")
    marks = list(found(r"(?:change to tool (\d{1,9})|(operation:)|((?:layer|sheet) \d))"))
    lines, kinds = np.searchsorted(words.offsets, [one.end() for one in marks]), np.array([m.lastindex for m in marks])
    post = next(found(rf"posted for ({'|'.join(DIALECTS)})\b", _HEAD), None)
    return Notes(
        post[1].decode().lower() if post else "",
        any(found(f"(?:{KNIFE_NOTE}|{HEAD_NOTE})", _HEAD)),
        None if bar is None or free is None else Bar(0, 0, bar[2] / 2, (bar[0], bar[1]), (free[0], free[1])),
        None if stock is None else stock.reshape(3, 2).T,
        numbers("zero in the model: " + ", ".join([_NUMBER] * 3)),
        {int(one[1]): one[2].decode().lower() for one in found(r"tool (\d{1,9}) is ([a-z]+:[\d.:]+)", _HEAD)},
        np.column_stack((lines[kinds == 1], [int(one[1]) for one in marks if one[1]])).astype(np.int64),
        lines[kinds == 2],
        lines[kinds == 3],
    )


def _text(value: float, decimals: int) -> str:
    return f"{round(float(value), decimals) + 0.0:.{decimals}f}".rstrip("0").rstrip(".")
