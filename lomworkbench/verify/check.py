"""Posted text, read back as a machine would read it, and everything that can be found wrong with it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lomworkbench.figures import Fault, Report
from lomworkbench.gcode.dialects import DIALECTS
from lomworkbench.gcode.machine import Machine
from lomworkbench.gcode.notes import read_notes
from lomworkbench.gcode.reader import ParsedProgram, read_program
from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.progress import Progress
from lomworkbench.verify.removal import CheckSetup, Removal, cell_for
from lomworkbench.verify.rules import Finding, findings, said_of
from lomworkbench.verify.trace import Trace, joined, program_seconds, trace_of
from lomworkbench.verify.travel import beyond_travel
from lomworkbench.verify.turning import BarRemoval, bar_cell_for

SAG = 0.001
"""Of the chords that stand for arcs when they are held against the part, in mm."""

LASER_SAG = 0.01


@dataclass(frozen=True, eq=False)
class ProgramCheck:
    programs: Mapping[str, ParsedProgram]  # by their names, in the order of running
    post: str
    machine: Machine
    rapid_feed: float
    is_laser: bool
    zero: Floats  # (3,) the programs' origin, in the model's coordinates
    table: CheckSetup | None = None
    warnings: tuple[str, ...] = ()  # of what is assumed

    @cached_property
    def trace(self) -> Trace:
        return self._traced(list(self.programs.values()))

    def removal(self, cell: float) -> Removal:
        """With nothing of these programs cut yet."""
        assert self.table is not None
        earlier = self._traced(list(map(read_program, self.table.earlier))) if self.table.earlier else None
        return (BarRemoval if self.table.bar else Removal)(
            replace(self.table, allowed=self.table.allowed + SAG), self.trace, earlier, cell
        )

    def run(self, progress: Progress) -> "Verdict":
        progress("Checking", 0.0)
        found = [findings(program, self.post, is_laser=self.is_laser) for program in self.programs.values()]
        placed, warnings, removal = list[tuple[Ints, str]](), list(self.warnings), None
        if self.programs and (self.machine.travel_x or self.machine.travel_y or self.machine.travel_z):
            placed += beyond_travel(self.trace, self.zero, self.machine)
        if self.table and not self.table.bar and any(program.heads[:, 3].any() for program in self.programs.values()):
            warnings.append("The program turns the A axis, so it is not held against the part. Make its stock a bar.")
        elif self.table:
            removal = self.removal((bar_cell_for if self.table.bar else cell_for)(self.table, self.trace))
            placed += removal.faults(progress)
        for moves, text in placed:
            file, line = self.trace.files[moves[0]], int(self.trace.lines[moves[0]])
            found[file].append(said_of(list(self.programs.values())[file].words, line, text))
        by_name = dict(zip(self.programs, map(sorted, found), strict=True))
        return Verdict(self, by_name, [moves for moves, _ in placed], tuple(warnings), removal)

    @cached_property
    def figures(self) -> Report:
        programs = self.programs.values()
        lengths = np.concatenate([one.work_lengths for one in programs])
        is_rapid = np.concatenate([one.is_rapid for one in programs])
        return {
            "process": "laser" if self.is_laser else "mill",
            "cut_length": round(float(lengths[~is_rapid].sum()), 3),
            "air_length": round(float(lengths[is_rapid].sum()), 3),
            "seconds": round(sum(float(self._seconds(one).sum()) for one in programs), 3),
        }

    def _seconds(self, program: ParsedProgram) -> Floats:
        return program_seconds(program, DIALECTS[self.post], self.rapid_feed, self.machine)

    def _traced(self, programs: list[ParsedProgram]) -> Trace:
        sag = LASER_SAG if self.is_laser else SAG
        return joined([trace_of(one, read_notes(one.words), self._seconds(one), sag, self.zero) for one in programs])


@dataclass(frozen=True, eq=False)
class Verdict:
    check: ProgramCheck
    findings: Mapping[str, list[Finding]]  # by the programs' names
    runs: list[Ints]  # of the trace's moves: each has one fault, given at its first line
    assumed: tuple[str, ...]
    removal: Removal | None  # with all of it cut

    @property
    def faults(self) -> list[Fault]:
        return [
            {"file": name, "line": one.line, "message": one.message}
            for name, found in self.findings.items()
            for one in found
            if one.is_fault
        ]

    @property
    def warnings(self) -> list[str]:
        doubts = (
            f"{f'{name}, line' if len(self.findings) > 1 else 'Line'} {one.line}: {one.message}"
            for name, found in self.findings.items()
            for one in found
            if not one.is_fault
        )
        return [*self.assumed, *doubts]

    def added_to(self, report: Report) -> Report:
        warnings = list(dict.fromkeys((*report.get("warnings", ()), *self.warnings)))
        return {**report, "faults": self.faults, "warnings": warnings}

    def measure(self, progress: Progress) -> tuple[Report, Floats | None]:
        """The whole report, and if there is a part, the stock's distance from it at each node."""
        report, removal = self.added_to(self.check.figures), self.removal
        if removal is None:
            return report, None
        report["stock_volume"] = round(removal.stock.volume, 3)
        if removal.table.part is None:
            return report, None
        distances = removal.distances(progress)
        report["left"] = removal.left(distances, self.check.zero)
        return report, distances


def read_programs(files: Mapping[Any, bytes]) -> dict[str, ParsedProgram]:
    """From their texts by their paths."""
    return {getattr(path, "name", path): read_program(text) for path, text in files.items()}
