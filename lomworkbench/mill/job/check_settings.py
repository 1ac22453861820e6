"""The settings of a program that is only checked."""

import re
from dataclasses import dataclass
from functools import partial

from lomworkbench.gcode.dialects import DIALECTS
from lomworkbench.gcode.settings import RotarySettings
from lomworkbench.mill.job.settings import CORNERS, StockSettings
from lomworkbench.mill.tools.files import tool_from
from lomworkbench.settings import Kind, declare

_tool = partial(declare, Kind.LENGTH, 0.0, "Tools", at_least=0)


@dataclass(frozen=True, kw_only=True)
class CheckSettings(RotarySettings, StockSettings):
    post: str = declare(
        Kind.CHOICE,
        "auto",
        "Check",
        "The controller whose rules it must keep. auto is the one that it was posted for, or else the machine's.",
        choices=("auto", *DIALECTS),
    )
    process: str = declare(
        Kind.CHOICE,
        "auto",
        "Check",
        "What the program drives. auto takes one that never feeds down for a laser's.",
        choices=("auto", "laser", "mill"),
        advanced=True,
    )
    tolerance: float = declare(
        Kind.LENGTH, 0.01, "Check", "A cut into the part may be this deep.", at_least=0.001, at_most=1, advanced=True
    )
    origin: str = declare(
        Kind.CHOICE,
        "auto",
        "Check",
        "Where its zero is. auto is what one of our own programs says, and otherwise the corner.",
        choices=("auto", *CORNERS, "model"),
        advanced=True,
    )
    roughed: bool = declare(Kind.FLAG, False, "Check", "Take the stock as roughed already.", advanced=True)
    tool: str = declare(
        Kind.TOOLS,
        "",
        "Tools",
        "One for all, as flat:6, or each by its number, as 1=flat:6 2=ball:3. Our own programs name theirs.",
        zero="as the program says",
    )
    tool_length: float = _tool("How deep each tool can cut.", zero="its own", advanced=True)
    tool_shank_diameter: float = _tool("Of what is above that.", zero="its own", advanced=True)
    tool_stick_out: float = _tool("From each tool's tip to its holder.", zero="not checked", advanced=True)
    tool_holder_diameter: float = _tool("Across the holder or its nut.", zero="30 mm", advanced=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in self.tools.values():
            if not name.lower().endswith(".fctb"):
                tool_from(name, **self.tool_changes)

    @property
    def tools(self) -> dict[int, str]:
        """By their numbers, with 0 for one that has none."""
        first, *rest = re.split(r"(?:^|[\s,]+)[Tt]?(\d{1,9})=", self.tool)
        return ({0: first} if first else {}) | dict(zip(map(int, rest[::2]), rest[1::2], strict=True))

    @property
    def tool_changes(self) -> dict[str, float]:
        return {name[5:]: value for name, value in vars(self).items() if name.startswith("tool_") and value}
