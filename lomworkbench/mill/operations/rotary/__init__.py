"""Rotary: carve or engrave a bar on a rotary axis."""

from dataclasses import dataclass

from lomworkbench.errors import LomError
from lomworkbench.mill.operations.operation import MillOperation, Planner
from lomworkbench.mill.operations.settings import (
    CuttingSettings,
    SurfaceSettings,
)
from lomworkbench.settings import Kind, again, declare


@dataclass(frozen=True, kw_only=True)
class CarvingSettings(SurfaceSettings):
    """Of Rotary."""

    pattern: str = declare(
        Kind.CHOICE,
        "indexed",
        "Passes",
        "Along the bar with a turn between passes, in rings to and fro, or in one helix.",
        choices=("indexed", "rings", "helix"),
    )
    stages: str = declare(
        Kind.CHOICE,
        "both",
        "Passes",
        "Rough and then finish; or only one of them, to give each its own tool.",
        choices=("both", "rough", "finish"),
    )
    stepover: float | str = declare(Kind.STEP, "10%", "Passes", "The distance between finishing passes.", above=0)
    direction: str = again(
        CuttingSettings, "direction", "climb", help="Of the helix.", advanced=True, only_with=("pattern", ("helix",))
    )
    one_axis: bool = declare(
        Kind.FLAG,
        False,
        "Passes",
        "Move one axis at a time, in stairs within the tolerance, for a machine that can do no more.",
        advanced=True,
        only_with=("pattern", ("indexed",)),
    )
    stepdown: float | str = declare(Kind.STEP, "30%", "Roughing", "The most that one level cuts.", above=0)
    rough_stepover: float | str = declare(
        Kind.STEP, "40%", "Roughing", "The distance between its passes.", above=0, advanced=True
    )
    rough_allowance: float = declare(
        Kind.LENGTH, 0.3, "Roughing", "What it leaves for finishing.", at_least=0, at_most=100, advanced=True
    )
    depth: float = declare(Kind.LENGTH, 0.5, "Engraving", "Of a picked drawing, below the surface.", above=0)
    core: float = declare(
        Kind.LENGTH,
        4.0,
        "Safety",
        "This diameter is left along the axis, so that the bar is never parted.",
        at_least=0.1,
        advanced=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.one_axis and self.pattern != "indexed":
            raise LomError(f"The {self.pattern} pattern moves several axes at once. Use the indexed one.")

    @property
    def clears_stock(self) -> bool:
        return self.stages != "finish"

    @property
    def needs_roughed_stock(self) -> bool:
        """That depends on how far the bar stands above the part, so its plan says."""
        return False


def _load_planner() -> Planner[CarvingSettings]:
    from lomworkbench.mill.operations.rotary.planner import plan_rotary

    return plan_rotary


ROTARY = MillOperation(
    name="rotary",
    summary="Carve or engrave a bar on a rotary axis.",
    settings=CarvingSettings,
    load_planner=_load_planner,
    default_tool="ball:6",
    selection_help="Select drawings to engrave them.",
    default_help="With nothing selected, it carves the whole part.",
    on_bar=True,
)
