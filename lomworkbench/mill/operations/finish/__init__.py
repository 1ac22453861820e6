"""Finish: finish curved faces in parallel passes."""

from dataclasses import dataclass

from lomworkbench.mill.operations.operation import MillOperation, Planner
from lomworkbench.mill.operations.settings import (
    SurfaceSettings,
)
from lomworkbench.settings import Kind, declare


@dataclass(frozen=True, kw_only=True)
class FinishSettings(SurfaceSettings):
    stepover: float | str = declare(Kind.STEP, "10%", "Passes", "The distance between passes.", above=0)
    pattern: str = declare(
        Kind.CHOICE, "zigzag", "Passes", "To and fro, or always the same way.", choices=("zigzag", "oneway")
    )
    angle: float = declare(Kind.ANGLE, 0.0, "Passes", "Of the passes, from X.", at_least=-360, at_most=360)
    max_slope: float = declare(
        Kind.ANGLE, 90.0, "Passes", "Leave what is steeper than this to a Waterline.", above=0, at_most=90
    )
    boundary: str = declare(
        Kind.CHOICE,
        "box",
        "Passes",
        "Cover the part's whole box, down to its base, or only where the tool touches the part.",
        choices=("box", "part"),
        advanced=True,
    )
    stepdown: float | str = declare(
        Kind.STEP,
        0.0,
        "Passes",
        "Cut in layers this deep, for stock that is not roughed.",
        at_least=0,
        zero="one layer",
        advanced=True,
    )

    @property
    def needs_roughed_stock(self) -> bool:
        """Unless it cuts in layers."""
        return self.stepdown in (0, "0%")


def _load_planner() -> Planner[FinishSettings]:
    from lomworkbench.mill.operations.finish.planner import plan_finish

    return plan_finish


FINISH = MillOperation(
    name="finish",
    summary="Finish curved faces in parallel passes.",
    settings=FinishSettings,
    load_planner=_load_planner,
    default_tool="ball:6",
    selection_help="Select the faces to finish.",
    default_help="With nothing selected, it finishes the whole part.",
)
