"""Write the plan of a Laminate as G-code, and report its figures."""

import numpy as np

from lomworkbench.errors import LomError
from lomworkbench.figures import Report
from lomworkbench.gcode.machine import Machine
from lomworkbench.geometry.arrays import Bools
from lomworkbench.layers.cutting import Cuts, cuts_of
from lomworkbench.layers.laminate.plan import LaminatePlan
from lomworkbench.layers.laminate.settings import LaminateSettings
from lomworkbench.layers.laminate.waste.advice import waste_warnings
from lomworkbench.layers.laminate.waste.analysis import State
from lomworkbench.progress import Progress, silent
from lomworkbench.toolpath.moves import Role
from lomworkbench.translation import tr


def post_laminate(plan: LaminatePlan, settings: LaminateSettings, name: str, progress: Progress = silent) -> bytes:
    """Return the G-code program.

    Only the user's own G-code moves Z between layers, so a machine that lowers its bed instead can leave Z out.
    """
    _check_pauses(plan, settings)
    cuts = _cuts(plan, settings)
    zero = plan.zero(settings.origin)
    writer = cuts.writer(name)
    width, depth = plan.frame[2:] - plan.frame[:2]
    writer.comment(f"{len(plan)} sheets of {settings.thickness:g} mm, frame {width:.1f} x {depth:.1f} mm")
    pauses = set(settings.pauses)
    placeholders = {"layers": str(len(plan)), "thickness": writer.length(settings.thickness)}
    for index in range(len(plan)):
        progress("Posting", index / len(plan))
        number = index + 1
        placeholders["layer"] = str(number)
        placeholders["z"] = writer.length(plan.layer(index).points[0, 2] - zero[2])
        writer.layer_comment(number, plan.heights[index] - zero[2])
        writer.block(settings.start_block if index == 0 else settings.layer_block, placeholders)
        cuts.write(writer, index, zero)
        if number in pauses:
            writer.comment("pause: lift out the waste that is about to be covered")
            writer.block("M0", placeholders)
    return writer.finish(settings.end_block, placeholders)


def report_laminate(plan: LaminatePlan, settings: LaminateSettings, machine: Machine | None = None) -> Report:
    """Return the lengths, the machine time, the waste figures and the warnings."""
    _check_pauses(plan, settings)
    path = plan.path
    waste = plan.waste
    is_decubing = path.roles == Role.HATCH
    keeps_y = np.diff(path.points[:, 1]) == 0
    along_x = is_decubing & keeps_y
    along_y = is_decubing & ~keeps_y

    def length_of(moves: Bools) -> float:
        return round(float(path.lengths[moves].sum()), 3)

    return {
        "layers": len(plan),
        **_cuts(plan, settings).figures(machine or Machine()),
        "decube_length": length_of(is_decubing),
        "decube_cuts": int(is_decubing.sum()),
        "decube_length_x": length_of(along_x),
        "decube_cuts_x": int(along_x.sum()),
        "decube_length_y": length_of(along_y),
        "decube_cuts_y": int(along_y.sum()),
        "waste": {
            "blocks": len(waste.states),
            "free_volume": round(waste.volume(State.FREE), 3),
            "trapped_volume": round(waste.volume(State.TRAPPED), 3),
            "sealed_volume": round(waste.volume(State.SEALED), 3),
            "largest_bond": round(float(waste.bonds.max(initial=0)), 3),
        },
        "warnings": [*plan.warnings, *waste_warnings(plan, settings)],
    }


def _check_pauses(plan: LaminatePlan, settings: LaminateSettings) -> None:
    last_pause = max(settings.pauses, default=0)
    if last_pause > len(plan):
        raise LomError(
            tr(
                "There is no layer {layer} to pause after: the last layer is {last}. Change 'Pause after'.",
                layer=last_pause,
                last=len(plan),
            )
        )


def _cuts(plan: LaminatePlan, settings: LaminateSettings) -> Cuts:
    return cuts_of(plan.path, plan.layer_starts, settings, settings.hatch_feed, settings.hatch_power)
