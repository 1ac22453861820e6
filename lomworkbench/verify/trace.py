"""A program as short straight moves, to draw, to play and to cut the stock with."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from lomworkbench.errors import LomError
from lomworkbench.gcode.controller import MAX_MOVES, Column
from lomworkbench.gcode.dialects import Dialect
from lomworkbench.gcode.notes import Notes
from lomworkbench.gcode.reader import PLANE_AXES, ParsedProgram
from lomworkbench.geometry.arrays import Bools, Floats, Ints, runs
from lomworkbench.geometry.cutter.bar import turned
from lomworkbench.toolpath.timing import Drives, move_seconds

MAX_CHORDS = 2 * MAX_MOVES


@dataclass(frozen=True, eq=False)
class Trace:
    """Moves to a place that the program has not named are left out, and those from one have no length."""

    moves: Floats  # (n, 6) the tail and the head, as they lie on the part
    angles: Floats  # (n, 2) of the rotary axis at each, in radians
    is_rapid: Bools
    is_on: Bools  # the beam or the spindle
    lines: Ints
    tools: Ints
    stages: Ints  # the operation or the layer, from 1; 0 before the first
    files: Ints
    seconds: Floats

    def __len__(self) -> int:
        return len(self.moves)

    @property
    def heads(self) -> Floats:
        return self.moves[:, 3:6]

    def upright(self, axis: Floats) -> Floats:
        """The moves as the machine makes them, from a (3,) point on the rotary axis."""
        points = self.moves.reshape(-1, 3) - axis
        return (turned(points, -self.angles.ravel()).round(9) if self.angles.any() else points).reshape(-1, 6)

    def of(self, which: Ints) -> "Trace":
        """A copy of those moves."""
        return Trace(*(getattr(self, field.name)[which] for field in fields(self)))


def trace_of(program: ParsedProgram, notes: Notes, seconds: Floats, sag: float, zero: Floats) -> Trace:
    """In the model's coordinates, where the program's origin is at `zero`."""
    placed = np.flatnonzero(program.is_placed)
    sweeps, spokes = (program.sweeps * program.is_known)[placed], program.spokes[:, placed]
    chords = np.maximum(np.ceil(np.abs(sweeps) * np.sqrt(np.abs(spokes[0]) / (8 * sag))), 1)
    # A turn of the rotary axis is an arc on the part.
    turns = np.radians(np.column_stack((program.tails[placed, 3], program.heads[placed, 3])))
    rounds = np.sqrt(np.abs(np.diff(turns)[:, 0] * program.rounds[placed]) / (8 * sag)) * program.is_known[placed]
    chords = np.maximum(chords, np.ceil(rounds))
    if chords.sum() > MAX_CHORDS:
        raise LomError(f"The program's arcs need more than the limit of {MAX_CHORDS:,} straight moves. Split it.")
    counts = chords.astype(np.int64)
    each = np.repeat(np.arange(len(placed)), counts)
    move = placed[each]
    moves = np.hstack((program.tails[move, :3], program.heads[move, :3]))
    unknown, angles = ~program.is_known[move], turns[each]
    moves[unknown, :3], angles[unknown, 0] = moves[unknown, 3:], angles[unknown, 1]
    bent = np.flatnonzero(counts[each] > 1)
    arc, (tails, heads) = each[bent], np.hsplit(moves[bent], 2)
    turn = runs(np.zeros((counts > 1).sum(), np.int64), counts[counts > 1])
    axes = PLANE_AXES[program.column(Column.PLANE)[move[bent]].astype(np.int64), :2]
    centres = program.rows[move[bent], Column.CENTRE_1 : Column.CENTRE_2 + 1]
    first, last = np.abs(spokes[:, arc])
    for end in (0, 1):
        share = (turn + end) / counts[arc]
        points = tails + share[:, None] * (heads - tails)
        spoke = (first + share * (last - first)) * np.exp(1j * (np.angle(spokes[0, arc]) + share * sweeps[arc]))
        straight, curved = points.copy(), centres + np.column_stack((spoke.real, spoke.imag))
        np.put_along_axis(points, axes, curved, 1)
        moves[bent, 3 * end : 3 * end + 3] = np.where(sweeps[arc, None] != 0, points, straight)
        angles[bent, end] = (1 - share) * turns[arc, 0] + share * turns[arc, 1]
    if angles.any():
        moves = turned(moves.reshape(-1, 3), angles.ravel()).reshape(-1, 6)
    lines = program.lines[move]
    tools = program.column(Column.TOOL)[move].astype(np.int64)
    # A controller that cannot change tools is told of them only in comments.
    named = np.append(next(iter(notes.tools), 0), notes.changes[:, 1])[np.searchsorted(notes.changes[:, 0], lines)]
    return Trace(
        np.asarray(moves + np.tile(zero, 2)),
        angles,
        program.is_rapid[move],
        program.is_on[move] | notes.is_unswitched,
        lines,
        np.where(tools > 0, tools, named),
        np.searchsorted(notes.layers if len(notes.layers) else notes.operations, lines),
        np.zeros(len(move), np.int64),
        seconds[move] / counts[each],
    )


def joined(traces: Sequence[Trace]) -> Trace:
    """Programs that are run one after another. Their stages count on."""
    if len(traces) == 1:
        return traces[0]
    whole = Trace(*(np.concatenate([getattr(one, field.name) for one in traces]) for field in fields(Trace)))
    whole.files[:] = np.repeat(np.arange(len(traces)), list(map(len, traces)))
    whole.stages[:] += np.cumsum([0, *(one.stages.max(initial=0) for one in traces)])[whole.files]
    return whole


def program_seconds(program: ParsedProgram, dialect: Dialect, rapid_feed: float, drives: Drives) -> Floats:
    """For each move, with the dwell before it."""
    steps, arcs = program.heads - program.tails, np.flatnonzero(program.column(Column.TURNS))
    ways, lengths = np.stack((steps[:, :3], steps[:, :3])), program.lengths * program.is_known
    axes = PLANE_AXES[program.column(Column.PLANE)[arcs].astype(np.int64)]
    for end in (0, 1):
        heading = 1j * program.spokes[end, arcs] * program.sweeps[arcs]
        ways[end, arcs, axes[:, 0]], ways[end, arcs, axes[:, 1]] = heading.real, heading.imag
    feeds, waits = np.where(program.is_rapid, rapid_feed, program.column(Column.FEED)), program.column(Column.WAIT)
    radii = np.abs(program.spokes[0]) * (program.sweeps != 0)
    stops = np.diff(program.is_rapid, prepend=False) | (waits > 0)
    # A feed is of X, Y and Z, or in degrees when only A turns. The work then goes by as if Y moved.
    counted, work = np.where(lengths > 0, lengths, np.abs(steps[:, 3])), program.work_lengths
    minutes = np.divide(np.where(feeds < 0, -1, counted), feeds, out=np.zeros(len(feeds)), where=feeds != 0)
    ways[:, :, 1] += program.rounds
    seconds = move_seconds(work, ways, radii, np.divide(work, minutes, out=0 * work, where=minutes > 0), stops, drives)
    seconds = np.where((work == 0) & (steps[:, 3] != 0), 60 * minutes, seconds)
    return np.asarray(seconds + waits / (1000 if "milliseconds" in dialect.dwell else 1))
