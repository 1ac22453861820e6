"""The settings of Laminate."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from lomworkbench.errors import LomError
from lomworkbench.gcode.blocks import check_block
from lomworkbench.gcode.dialects import DIALECTS
from lomworkbench.layers.settings import CutSettings, code_setting, feed_setting, power_setting
from lomworkbench.settings import Kind, declare

PLACEHOLDERS = ("z", "layer", "layers", "thickness")

_stack = partial(declare, group="De-cubing", above=0, only_with=("decube", ("stack",)))


@dataclass(frozen=True, kw_only=True)
class LaminateSettings(CutSettings):
    groups: ClassVar = ("Layers", "De-cubing", "Laser", "Knife", "Program")

    decube: str = declare(
        Kind.CHOICE,
        "stack",
        "De-cubing",
        "How the waste is diced: not at all, evenly, finely beside the part, or just enough to come out.",
        choices=("none", "uniform", "adaptive", "crosshatch", "stack"),
    )
    min_tile: float = declare(
        Kind.LENGTH,
        5.0,
        "De-cubing",
        "The grid is never finer than this.",
        above=0,
        only_with=("decube", ("uniform", "adaptive", "crosshatch", "stack")),
    )
    max_tile: float = _stack(Kind.LENGTH, 40.0, help="No block is wider than this, if the min tile allows.")
    max_bond: float = _stack(
        Kind.AREA, 400.0, help="Nor does one lie on or under more of the part than this.", advanced=True
    )
    threshold: float = declare(
        Kind.NUMBER,
        0.5,
        "De-cubing",
        "Halve a cell when the part covers this share of a line across it.",
        at_least=0.01,
        at_most=0.99,
        only_with=("decube", ("adaptive",)),
    )
    margin: float = declare(Kind.LENGTH, 5.0, "De-cubing", "The waste between the part and the frame.", above=0)
    release: float = declare(
        Kind.LENGTH,
        0.0,
        "De-cubing",
        "The spacing of a fine hatch on the waste that lies on or under the part, to weaken that bond.",
        at_least=0,
        zero="none",
        advanced=True,
    )
    pause_after: str = declare(
        Kind.LAYERS,
        "",
        "De-cubing",
        "Pause after these layers, to lift out waste before it is covered.",
        zero="no layer",
        replans=False,
    )
    order: str = declare(
        Kind.CHOICE,
        "optimised",
        "De-cubing",
        "How the order of the cuts in a layer is chosen.",
        choices=("optimised", "nearest-home", "nearest-previous"),
        advanced=True,
    )
    inner_first: bool = declare(
        Kind.FLAG,
        False,
        "De-cubing",
        "Cut what is inside a contour before the contour, for pieces that could fall out.",
        advanced=True,
        only_with=("order", ("optimised",)),
    )
    hatch_feed: float = feed_setting(1800.0, help="The speed along de-cubing lines.")
    hatch_power: float = power_setting(80.0, help="The beam's power on de-cubing lines.")
    origin: str = declare(
        Kind.CHOICE,
        "corner",
        "Program",
        "Where zero is: on the bed at the frame's front left corner or its centre, or at the model's own origin.",
        choices=("corner", "centre", "model"),
        advanced=True,
        replans=False,
    )
    layer_block: str = code_setting("M5\nG0 Z{z}\nM0", help="G-code before each later layer.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.margin < self.kerf + self.tolerance:
            raise LomError(
                f"A margin of {self.margin:g} mm leaves no waste between the part and the frame at a kerf of "
                f"{self.kerf:g} mm. Make the margin at least {self.kerf + self.tolerance:g} mm."
            )
        if self.inner_first and self.order != "optimised":
            raise LomError(f"The {self.order} order cannot cut inner contours first. Use the optimised order.")
        dialect = DIALECTS[self.post]
        check_block(self.start_block, "Start block", dialect, PLACEHOLDERS)
        check_block(self.layer_block, "Layer block", dialect, PLACEHOLDERS)
        check_block(self.end_block, "End block", dialect, PLACEHOLDERS, may_end=True)

    @property
    def pauses(self) -> list[int]:
        return [int(word) for word in self.pause_after.split(",") if word]
