"""A plan as G-code, and in figures."""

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


def post_laminate(plan: LaminatePlan, settings: LaminateSettings, name: str, progress: Progress = silent) -> bytes:
    """Z is written only by the user's blocks, so that a machine which lowers its bed instead can leave it out."""
    _check_pauses(plan, settings)
    cuts, zero = _cuts(plan, settings), plan.zero(settings.origin)
    writer = cuts.writer(name)
    width, depth = plan.frame[2:] - plan.frame[:2]
    writer.comment(f"{len(plan)} sheets of {settings.thickness:g} mm, frame {width:.1f} x {depth:.1f} mm")
    pauses = set(settings.pauses)
    values = {"layers": str(len(plan)), "thickness": writer.length(settings.thickness)}
    for k in range(len(plan)):
        progress("Posting", k / len(plan))
        values |= {"layer": str(k + 1), "z": writer.length(plan.layer(k).points[0, 2] - zero[2])}
        writer.layer_comment(k + 1, plan.heights[k] - zero[2])
        writer.block(settings.layer_block if k else settings.start_block, values)
        cuts.write(writer, k, zero)
        if k + 1 in pauses:
            writer.comment("pause: lift out the waste that is about to be covered")
            writer.block("M0", values)
    return writer.finish(settings.end_block, values)


def report_laminate(plan: LaminatePlan, settings: LaminateSettings, machine: Machine | None = None) -> Report:
    _check_pauses(plan, settings)
    path, waste = plan.path, plan.waste
    hatch = path.roles == Role.HATCH
    along_x = np.diff(path.points[:, 1]) == 0

    def length_of(moves: Bools) -> float:
        return round(float(path.lengths[moves].sum()), 3)

    return {
        "layers": len(plan),
        **_cuts(plan, settings).figures(machine or Machine()),
        "decube_length": length_of(hatch),
        "decube_cuts": int(hatch.sum()),
        "decube_length_x": length_of(hatch & along_x),
        "decube_cuts_x": int((hatch & along_x).sum()),
        "decube_length_y": length_of(hatch & ~along_x),
        "decube_cuts_y": int((hatch & ~along_x).sum()),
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
    if (last := max(settings.pauses, default=0)) > len(plan):
        raise LomError(f"There is no layer {last} to pause after: the stack has {len(plan)}. Choose another.")


def _cuts(plan: LaminatePlan, settings: LaminateSettings) -> Cuts:
    return cuts_of(plan.path, plan.layer_starts, settings, settings.hatch_feed, settings.hatch_power)
