"""Profile: cut along an outline, an edge or a drawing."""

from dataclasses import dataclass

from lomworkbench.mill.operations.operation import MillOperation, Planner
from lomworkbench.mill.operations.settings import (
    FlatSettings,
    LevelSettings,
    length_setting,
)
from lomworkbench.settings import Kind, again, declare


@dataclass(frozen=True, kw_only=True)
class ProfileSettings(LevelSettings, FlatSettings):
    side: str = declare(
        Kind.CHOICE,
        "auto",
        "Profile",
        "Where the tool runs. auto is the side away from the part.",
        choices=("auto", "outside", "inside", "on"),
    )
    depth: float = length_setting(
        "Profile",
        "Below the part's top, or below a picked drawing. 0 is to the foot of the wall.",
        zero="to the wall's foot",
    )
    openings: bool = declare(Kind.FLAG, False, "Profile", "Also cut the openings in the outline or in a picked face.")
    passes: int = declare(
        Kind.COUNT, 1, "Passes", "Passes side by side, a stepover apart.", at_least=1, at_most=100, advanced=True
    )
    stepover: float | str = again(LevelSettings, "stepover", LevelSettings.stepover, advanced=True)
    lead: float | str = declare(
        Kind.STEP,
        "50%",
        "Profile",
        "The radius of the arcs that lead in and out. 0 makes none.",
        at_least=0,
        advanced=True,
    )
    tabs: int = declare(
        Kind.COUNT, 0, "Tabs", "How many tabs hold each piece that would come loose.", at_least=0, at_most=100
    )
    tab_width: float = declare(Kind.LENGTH, 4.0, "Tabs", "Along the wall.", above=0, advanced=True)
    tab_height: float = declare(Kind.LENGTH, 1.5, "Tabs", "Above the bottom of the cut.", above=0, advanced=True)

    @property
    def cuts_into_part(self) -> bool:
        return self.into_part or self.side == "on"


def _load_planner() -> Planner[ProfileSettings]:
    from lomworkbench.mill.operations.profile.planner import plan_profile

    return plan_profile


PROFILE = MillOperation(
    name="profile",
    summary="Cut along an outline, an edge or a drawing.",
    settings=ProfileSettings,
    load_planner=_load_planner,
    default_tool="flat:6",
    selection_help="Select edges, faces or drawings.",
    default_help="With nothing selected, it cuts the part's outline down to its base.",
    cuts_walls_to_size=True,
)
