"""A tool, and the text that names one."""

import math
import re
from dataclasses import dataclass, replace
from functools import partial

from lomworkbench.errors import LomError
from lomworkbench.geometry.cutter.shape import Assembly, Cutter
from lomworkbench.settings import Kind, Settings, declare, declared

POINT_ANGLE = 118.0

_SPELLINGS = {
    "flat": ("diameter",),
    "ball": ("diameter",),
    "bull": ("diameter", "corner_radius"),
    "vee": ("diameter", "angle", "tip_diameter"),
    "drill": ("diameter", "angle"),
}
_NEEDED = {"bull": 2, "vee": 2}
_ONE_TOOL = re.compile(rf"\b(?:{'|'.join(_SPELLINGS)})\s*:.*?(?=[\s,]+[Tt]?\d+=|$)", re.IGNORECASE)
EXAMPLES = "flat:6, ball:6, bull:6:1, vee:6:90 or drill:5"

_above = partial(declare, Kind.LENGTH, 0.0, "Holder", at_least=0, advanced=True, replans=False)


@dataclass(frozen=True, kw_only=True)
class Tool(Settings):
    kind: str = declare(Kind.CHOICE, "flat", "Tool", "The shape of its end.", choices=tuple(_SPELLINGS))
    diameter: float = declare(Kind.LENGTH, 6.0, "Tool", "Across its cutting edges.", at_least=0.1, at_most=500)
    corner_radius: float = declare(
        Kind.LENGTH, 1.0, "Tool", "Of a bull nose's corner.", above=0, only_with=("kind", ("bull",))
    )
    angle: float = declare(
        Kind.ANGLE,
        POINT_ANGLE,
        "Tool",
        "The whole angle at the point of a V cutter or a drill.",
        at_least=1,
        at_most=180,
        only_with=("kind", ("vee", "drill")),
    )
    tip_diameter: float = declare(
        Kind.LENGTH, 0.0, "Tool", "Of the flat at a V cutter's point.", at_least=0, only_with=("kind", ("vee",))
    )
    length: float = declare(
        Kind.LENGTH,
        0.0,
        "Tool",
        "How deep it can cut. 0 means that it is long enough for any depth.",
        at_least=0,
        zero="long enough",
    )
    shank_diameter: float = _above("Of what is above its cutting length.", zero="its own")
    stick_out: float = _above("From its tip to its holder. 0 leaves the holder unchecked.", zero="not checked")
    holder_diameter: float = declare(
        Kind.LENGTH, 30.0, "Holder", "Across the holder or its nut.", above=0, advanced=True, replans=False
    )
    rotation: str = declare(
        Kind.CHOICE,
        "clockwise",
        "Tool",
        "The way that it must turn, seen from above: M3 or M4.",
        choices=("clockwise", "counter-clockwise"),
    )
    number: int = declare(
        Kind.COUNT, 1, "Tool", "Its T number, and that of its length offset.", at_least=1, at_most=255, replans=False
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.kind == "bull" and self.corner_radius > self.radius:
            raise LomError(f"A corner radius of {self.corner_radius:g} mm is more than half the tool's diameter.")
        if self.kind == "vee" and self.tip_diameter >= self.diameter:
            raise LomError(f"A tip diameter of {self.tip_diameter:g} mm is no less than the tool's diameter.")

    @property
    def radius(self) -> float:
        return self.diameter / 2

    @property
    def cutter(self) -> Cutter:
        if self.kind in ("vee", "drill") and self.angle < 180:
            flat = self.tip_diameter / 2 if self.kind == "vee" else 0.0
            return Cutter(self.radius, flat, 1 / math.tan(math.radians(self.angle / 2)))
        return Cutter(self.radius, self.radius - {"ball": self.radius, "bull": self.corner_radius}.get(self.kind, 0))

    @property
    def assembly(self) -> Assembly:
        length = max(self.length, self.cutter.height_at(self.radius)) if self.length else math.inf
        shank = (self.shank_diameter or self.diameter) / 2
        return Assembly(self.cutter, length, shank, self.stick_out or math.inf, self.holder_diameter / 2)

    @property
    def name(self) -> str:
        """As `spelt` reads it."""
        sizes = [getattr(self, size) for size in _SPELLINGS[self.kind]]
        if (self.kind, sizes[-1]) in (("vee", 0), ("drill", POINT_ANGLE)):
            sizes.pop()
        return ":".join((self.kind, *(f"{size:.9g}" for size in sizes)))

    @property
    def sizes(self) -> tuple[str, ...]:
        """The settings that its name gives, in their order."""
        return _SPELLINGS[self.kind][: self.name.count(":")]

    def check_side_cutting(self) -> None:
        if self.kind == "drill":
            raise LomError(f"The tool {self.name} is a drill, and cannot cut sideways. Use an end mill.")

    def check_reach(self, depth: float) -> None:
        if 0 < self.length < depth - 1e-6:
            raise LomError(
                f"The tool {self.name} is too short: it cuts {self.length:g} mm deep, and this goes {depth:.4g} mm "
                "below the stock's top. Use a longer tool, or a smaller depth."
            )


TOOL_FLAGS = tuple(
    replace(one, name=f"tool_{one.name}")
    for one in declared(Tool)
    if one.name in ("length", "shank_diameter", "stick_out", "holder_diameter", "rotation", "number")
)
"""What text such as `flat:6` leaves unsaid."""


def with_length_unit(text: str, unit: str) -> str:
    """Text that names one tool or several, with the unit after each bare length: `vee:0.25in:90` for `vee:0.25:90`."""

    def spelt_with_unit(found: re.Match[str]) -> str:
        kind, *sizes = found[0].split(":")
        for index, (name, size) in enumerate(zip(_SPELLINGS[kind.strip().lower()], sizes, strict=False)):
            if name != "angle" and re.search(r"[\d.]\s*$", size):
                sizes[index] = size.rstrip() + unit
        return ":".join((kind, *sizes))

    if text.lower().endswith(".fctb") and "=" not in text:
        return text
    return _ONE_TOOL.sub(spelt_with_unit, text)


def spelt(text: str) -> dict[str, str]:
    """The settings that text such as `bull:6:1` gives, not yet checked."""
    kind, *sizes = (word.strip() for word in text.lower().split(":"))
    if not _NEEDED.get(kind, 1) <= len(sizes) <= len(_SPELLINGS.get(kind, ())):
        raise LomError(f"Tool '{text}' is neither a .fctb file nor one such as {EXAMPLES}.")
    return {"kind": kind} | dict(zip(_SPELLINGS[kind], sizes, strict=False))
