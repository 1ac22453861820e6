"""Waterline: finish steep walls in level passes."""

from dataclasses import dataclass

from lomworkbench.mill.operations.operation import MillOperation, Planner
from lomworkbench.mill.operations.settings import (
    SurfaceSettings,
)
from lomworkbench.settings import Kind, declare


@dataclass(frozen=True, kw_only=True)
class WaterlineSettings(SurfaceSettings):
    stepdown: float | str = declare(Kind.STEP, "10%", "Passes", "The height between passes.", above=0)
    min_slope: float = declare(
        Kind.ANGLE, 0.0, "Passes", "Leave what is shallower than this to a Finish.", at_least=0, at_most=90
    )
    stepover: float | str = declare(
        Kind.STEP,
        0.0,
        "Passes",
        "Set the stepdown so that passes are this far apart on the min slope, or on 45 degrees.",
        at_least=0,
        zero="not used",
        advanced=True,
    )


def _load_planner() -> Planner[WaterlineSettings]:
    from lomworkbench.mill.operations.waterline.planner import plan_waterline

    return plan_waterline


WATERLINE = MillOperation(
    name="waterline",
    summary="Finish steep walls in level passes.",
    settings=WaterlineSettings,
    load_planner=_load_planner,
    default_tool="ball:6",
    selection_help="Select the faces to finish.",
    default_help="With nothing selected, it finishes the whole part.",
)
