"""Reading beside rs274, checking beside planning, and removal beside FreeCAD's PathSimulator, in one run.

    scripts/bench checking bumps.step

The long program is a Finish whose stepover is chosen to give a million lines. Removal is timed on a Rough and a Finish,
on the same moves and the same cells for both.
"""

import importlib
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import FreeCAD
import numpy as np
import Part

from lomworkbench.gcode.reader import read_program
from lomworkbench.mill.job import setup as setups
from lomworkbench.mill.job.checking import job_check
from lomworkbench.mill.job.program import PlannedJob, Step, post_job
from lomworkbench.mill.job.settings import PostSettings, StockSettings
from lomworkbench.mill.tools.files import tool_from
from lomworkbench.model.model import Model
from lomworkbench.model.solids.part_body import PartBody
from lomworkbench.operations import MILL_OPERATIONS
from lomworkbench.progress import silent
from lomworkbench.verify.heightmap import HeightMap

LINES, CELL, REPEATS = 1_000_000, 0.1, 3


def best(work: Callable[[], Any]) -> tuple[float, Any]:
    seconds = []
    for _ in range(REPEATS):
        start, result = time.perf_counter(), work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def posted(work: Any, name: str, tool: str, **values: Any) -> tuple[PlannedJob, Any, dict[Path, bytes]]:
    """From the meshed part."""
    operation, cutter, setup = MILL_OPERATIONS[name], tool_from(tool), work.setup()
    step = Step(
        name, cutter, settings := operation.settings(**values), operation.plan(work, cutter, (), settings, silent)
    )
    job = PlannedJob("part", [step], np.zeros(3), np.array([setup.low, setup.high]), PostSettings(post="linuxcnc"))
    return job, setup, post_job(job, Path("part.nc"))


def rs274(text: bytes) -> float:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "part.nc").write_bytes(text)
        Path(folder, "tools.tbl").write_text("T1 P1\n")
        command = ["env", f"HOME={folder}", "rs274", "-t", "tools.tbl", "-g", "part.nc", os.devnull]
        return best(lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True))[0]


def long_program(work: Any) -> str:
    (few,) = posted(work, "finish", "ball:6", stepover=0.5)[2].values()
    stepover = 0.5 * few.count(b"\n") / LINES * 0.97
    planning, made = best(lambda: posted(work, "finish", "ball:6", stepover=stepover))
    (text,) = made[2].values()
    reading, peer = best(lambda: read_program(text))[0], rs274(text)
    checking, verdict = best(lambda: job_check(*made).run(silent))
    assert not verdict.faults
    lines = text.count(b"\n")
    return (
        f"| {lines:,} | {peer:.1f} s | {reading:.2f} s | **{peer / reading:.0f}** "
        f"| {planning:.1f} s | {checking:.1f} s | **{checking / planning:.2f}** |"
    )


def removal(work: Any, name: str, tool: str, **values: Any) -> str:
    job, setup, files = posted(work, name, tool, **values)
    trial, radius = job_check(job, setup, files), job.steps[0].tool.radius
    path = importlib.import_module("Path" if FreeCAD.Version()[:2] == ["0", "20"] else "PathApp")
    commands = [path.Command("G1", dict(zip("XYZ", head, strict=True))) for head in trial.trace.heads.tolist()]
    shape = Part.makeCylinder(radius, 50)
    if tool.startswith("ball"):
        shape = shape.makeFillet(radius - 1e-3, [edge for edge in shape.Edges if edge.BoundBox.ZMax < 1])

    def theirs() -> float:
        simulator = importlib.import_module("PathSimulator").PathSim()
        simulator.BeginSimulation(Part.makeBox(*(setup.high - setup.low), FreeCAD.Vector(*setup.low)), CELL)
        simulator.SetToolShape(shape, CELL)
        place, start = FreeCAD.Placement(FreeCAD.Vector(*trial.trace.heads[0]), FreeCAD.Rotation()), time.perf_counter()
        for command in commands:
            place = simulator.ApplyCommand(place, command)
        return time.perf_counter() - start

    def ours() -> None:
        stock = HeightMap(setup.outline, setup.top, CELL, float(setup.low[2]))
        stock.cut(job.steps[0].tool.assembly, trial.trace.moves, trial.trace.is_rapid, 0.01, silent)

    peer, own = min(theirs() for _ in range(REPEATS)), best(ours)[0]
    return f"| {name}, {tool} | {len(commands):,} | {peer:.2f} s | {own:.2f} s | **{peer / own:.1f}** |"


def main() -> None:
    (path,) = map(Path, os.environ["LOM_SOLIDS"].splitlines())
    work = setups.Workpiece(Model([PartBody("part", Part.read(str(path)))]), StockSettings(), 0.01)
    rows = [removal(work, "rough", "flat:6"), removal(work, "finish", "ball:6", stepover=0.5)]
    long = long_program(work)
    print(f"\nFreeCAD {'.'.join(FreeCAD.Version()[:3])}, {os.cpu_count()} cores, {path.stem}\n")
    print(
        "| Lines | rs274 | Reading | Times as fast | Plan and post | Check | Share of that |",
        "|---" * 7 + "|",
        long,
        sep="\n",
    )
    print("\n| Program | Moves | PathSimulator | Ours | Times as fast |", "|---" * 5 + "|", *rows, sep="\n")


main()
