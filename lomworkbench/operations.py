"""The table of operations, which the command line, the document and the GUI all read."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lomworkbench import dependencies
from lomworkbench.errors import LomError, adding_to_errors
from lomworkbench.gcode.machine import Machine
from lomworkbench.laminate.deposit.settings import DepositSettings
from lomworkbench.laminate.settings import LaminateSettings, LayerSettings
from lomworkbench.laminate.sheets.settings import SheetsSettings
from lomworkbench.mill.settings import (
    CarvingSettings,
    DrillSettings,
    FinishSettings,
    OperationSettings,
    PocketSettings,
    ProfileSettings,
    RoughSettings,
    WaterlineSettings,
)
from lomworkbench.progress import Progress

if TYPE_CHECKING:
    from lomworkbench.laminate.layers import Source
    from lomworkbench.mill.plan import MillPlan
    from lomworkbench.mill.program import Step
    from lomworkbench.mill.setup import Workpiece
    from lomworkbench.mill.tool import Tool
    from lomworkbench.model.selection import Selection
    from lomworkbench.verify.trial import Trial


@dataclass(frozen=True)
class Engine:
    """An operation's functions. Each takes the model or the plan, and then the settings."""

    plan: "Callable[[Source, Any, Progress], Any]"
    post: Callable[[Any, Any, str, Path, Progress], dict[Path, bytes]]
    report: Callable[[Any, Any, Machine], dict[str, Any]]
    trial: "Callable[[Any, Any, Machine, Mapping[Path, bytes]], Trial]"
    picture: Callable[[Any, Any, str, dict[str, Any]], bytes]
    dump: Callable[[Any, str], bytes]
    load: Callable[[Path, str], Any]


@dataclass(frozen=True)
class Operation:
    name: str
    summary: str
    settings: type[LayerSettings]
    load: Callable[[], Engine]
    drawings: Mapping[str, str]  # the kinds of drawing under it in the tree, and their labels
    is_laser: bool = True  # the laser's profile applies to it
    to_folder: bool = False  # it posts a folder of files
    stands_in: bool = False  # its drawing is shown instead of the part

    def engine(self) -> Engine:
        """Imported on first use, so that listing the operations needs no numpy or numba."""
        dependencies.require()
        return self.load()


def _laminate() -> Engine:
    from lomworkbench.laminate.drawing import picture_laminate
    from lomworkbench.laminate.plan import plan_laminate
    from lomworkbench.laminate.program import post_laminate, report_laminate
    from lomworkbench.laminate.stacked import stack_trial
    from lomworkbench.laminate.storage import dump_plan, load_plan

    post = _in_one_file(post_laminate)
    return Engine(plan_laminate, post, report_laminate, stack_trial, picture_laminate, dump_plan, load_plan)


def _sheets() -> Engine:
    from lomworkbench.laminate.sheets.drawing import picture_sheets
    from lomworkbench.laminate.sheets.plan import dump_sheets, load_sheets, plan_sheets
    from lomworkbench.laminate.sheets.program import post_sheets, report_sheets, sheets_trial

    return Engine(plan_sheets, post_sheets, report_sheets, sheets_trial, picture_sheets, dump_sheets, load_sheets)


def _deposit() -> Engine:
    from lomworkbench.laminate.deposit.plan import dump_deposit, load_deposit, plan_deposit
    from lomworkbench.laminate.deposit.program import picture_deposit, post_deposit, report_deposit
    from lomworkbench.laminate.stacked import stack_trial

    post = _in_one_file(post_deposit)
    return Engine(plan_deposit, post, report_deposit, stack_trial, picture_deposit, dump_deposit, load_deposit)


def _in_one_file(post: Callable[..., bytes]) -> Callable[..., dict[Path, bytes]]:
    return lambda plan, settings, name, file, progress: {file: post(plan, settings, name, progress)}


LAMINATE = Operation(
    "laminate",
    "Slice a solid into sheets, and plan the cuts that dice the waste.",
    LaminateSettings,
    _laminate,
    {"Contours": "Contours", "Decubing": "De-cubing", "Travel": "Travel"},
)
SHEETS = Operation(
    "sheets",
    "Slice a solid into numbered pieces to glue up, and nest them on sheets.",
    SheetsSettings,
    _sheets,
    {"Stack": "Stack", "Layout": "Nested sheets"},
    to_folder=True,
    stands_in=True,
)
DEPOSIT = Operation(
    "deposit",
    "Slice a solid into layers of beads, for a wax, paste or filament head.",
    DepositSettings,
    _deposit,
    {"Contours": "Perimeters", "Fill": "Fill", "Travel": "Travel"},
    is_laser=False,
    stands_in=True,
)

OPERATIONS = (LAMINATE, SHEETS, DEPOSIT)


@dataclass(frozen=True)
class Machining:
    """An operation of a Job. Its plan is `plan_NAME` in the module `mill.NAME`."""

    name: str
    summary: str
    settings: type[OperationSettings]
    tool: str  # when none is given; "auto" is the drill for the commonest hole
    takes: str  # what may be picked, if anything
    otherwise: str  # what it works on when nothing is
    flat: bool = True  # it cuts walls to size from sections, and so needs a closed part and a finer mesh
    on_bar: bool = False  # its stock turns on the rotary axis

    def plan(
        self,
        work: "Workpiece",
        tool: "Tool",
        selection: "Selection",
        settings: OperationSettings,
        progress: Progress,
        earlier: "Sequence[Step]" = (),
    ) -> "MillPlan":
        dependencies.require()
        if self.on_bar != (work.settings.stock_shape == "bar"):
            raise LomError(
                f"{self.name.title()} needs stock that is a {'bar' if self.on_bar else 'box'}, and this job's is "
                f"a {work.settings.stock_shape}. Give it a job of its own, or change the stock's shape."
            )
        plan = getattr(import_module(f"lomworkbench.mill.{self.name}"), f"plan_{self.name}")
        from lomworkbench.model.selection import scaled

        with adding_to_errors(work.size_hints):
            setup = work.fine_setup(progress) if self.flat else work.setup(progress)
            setup = replace(setup, earlier=tuple((step.tool.cutter, step.plan.path) for step in earlier))
            planned: MillPlan = plan(setup, tool, scaled(selection, work.settings.scale), settings, progress)
        return replace(planned, warnings=(*setup.closing, *planned.warnings))


MACHININGS = {
    one.name: one
    for one in (
        Machining(
            "drill",
            "Drill round holes from above.",
            DrillSettings,
            "auto",
            "holes, their rims or drawn circles",
            "every hole of the tool's diameter that can be reached from above",
        ),
        Machining(
            "pocket",
            "Clear pockets down to their floors, or face the stock.",
            PocketSettings,
            "flat:6",
            "floors, closed loops of edges, or drawings",
            "every flat floor that can be reached from above",
        ),
        Machining(
            "profile",
            "Cut along an outline, an edge or a drawing.",
            ProfileSettings,
            "flat:6",
            "edges, faces or drawings",
            "the part's outline, down to its base",
        ),
        Machining(
            "rough",
            "Clear the stock from a part, level by level.",
            RoughSettings,
            "flat:6",
            "",
            "the whole part",
            flat=False,
        ),
        Machining(
            "finish",
            "Finish curved faces in parallel passes.",
            FinishSettings,
            "ball:6",
            "faces",
            "the whole part",
            flat=False,
        ),
        Machining(
            "waterline",
            "Finish steep walls in level passes.",
            WaterlineSettings,
            "ball:6",
            "faces",
            "the whole part",
            flat=False,
        ),
        Machining(
            "rotary",
            "Carve or engrave a bar on a rotary axis.",
            CarvingSettings,
            "ball:6",
            "drawings to engrave",
            "the whole part",
            flat=False,
            on_bar=True,
        ),
    )
}
