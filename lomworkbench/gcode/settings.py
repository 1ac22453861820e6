"""Declare the settings that every program has, and those of a rotary axis."""

from dataclasses import dataclass

from lomworkbench.errors import LomError
from lomworkbench.gcode.dialects import DIALECTS
from lomworkbench.settings import Kind, Settings, declare
from lomworkbench.translation import tr


@dataclass(frozen=True, kw_only=True)
class ProgramSettings(Settings):
    """These settings choose the dialect, the units and the accuracy of a posted program."""

    post: str = declare(
        Kind.CHOICE,
        "grbl",
        "Program",
        "Post processor: the type of controller that the G-code is written for.",
        choices=tuple(DIALECTS),
        replans=False,
    )
    units: str = declare(
        Kind.CHOICE,
        "mm",
        "Program",
        "Units of the lengths and feed rates in the posted G-code: mm (G21) or inch (G20).",
        choices=("mm", "inch"),
        replans=False,
    )
    tolerance: float = declare(
        Kind.LENGTH,
        0.01,
        "Program",
        "Largest distance allowed between what the program cuts and the exact shape of the part. "
        "A smaller tolerance is more accurate, but takes longer to compute and makes a longer program.",
        at_least=0.001,
        at_most=1,
        advanced=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.units == "inch" and not DIALECTS[self.post].inches:
            raise LomError(
                tr("Most builds of {post} ignore G20, and would read inches as mm. Set Units to mm.", post=self.post)
            )


@dataclass(frozen=True, kw_only=True)
class RotaryAxisSettings(Settings):
    """These settings say how a machine's rotary axis is wired."""

    rotary_axis: str = declare(
        Kind.CHOICE,
        "A",
        "Rotary axis",
        "Letter of the rotary axis in the G-code. Choose Y if the rotary axis is plugged in instead of the Y motor, "
        "and is set up so that 1 mm is one degree.",
        choices=("A", "B", "C", "Y"),
        advanced=True,
        replans=False,
    )
    rotary_turn: str = declare(
        Kind.CHOICE,
        "counter-clockwise",
        "Rotary axis",
        "Direction in which the bar turns when the rotary axis counts up, seen from the +X end. "
        "The wrong direction carves a mirror image.",
        title="Rotary direction",
        choices=("counter-clockwise", "clockwise"),
        advanced=True,
        replans=False,
    )

    @property
    def rotary_sign(self) -> int:
        """Return 1 if the bar turns counter-clockwise as the axis counts up, and otherwise -1."""
        return 1 if self.rotary_turn == "counter-clockwise" else -1
