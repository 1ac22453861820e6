"""Read a program, ours or anyone's, into moves. Where controllers differ, it does as LinuxCNC does."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from lomworkbench.errors import LomError
from lomworkbench.gcode import controller
from lomworkbench.gcode.controller import Column, Event
from lomworkbench.gcode.notes import read_wiring
from lomworkbench.gcode.settings import RotarySettings
from lomworkbench.gcode.words import Words, split_words
from lomworkbench.geometry.arrays import Bools, Floats, Ints

_LIMITS = {
    Event.TOO_DEEP: f"calls subprograms more than {controller.MAX_NESTING} deep",
    Event.TOO_MANY_MOVES: f"makes more than the limit of {controller.MAX_MOVES:,} moves",
    Event.TOO_MANY_LINES: f"repeats more than the limit of {controller.MAX_REPEATED:,} words",
}

PLANE_AXES = np.array([(0, 1, 2), (2, 0, 1), (1, 2, 0)])
"""For G17, G18 and G19: the two axes in the plane, counter-clockwise, and the one square to it."""


@dataclass(frozen=True, eq=False)
class ParsedProgram:
    """Lengths are mm and angles degrees, in the coordinates of a work offset that is zero."""

    words: Words
    rows: Floats  # (n, len(Column)) one for each move
    events: Floats  # (m, 3) the line, the Event and a number that goes with it

    def __len__(self) -> int:
        return len(self.rows)

    def column(self, which: Column) -> Floats:
        return self.rows[:, which]

    @cached_property
    def lines(self) -> Ints:
        return self.column(Column.LINE).astype(np.int64)

    @property
    def heads(self) -> Floats:
        """(n, 4) X, Y, Z and A."""
        return self.rows[:, Column.X : Column.A + 1]

    @cached_property
    def tails(self) -> Floats:
        return np.vstack((np.zeros((1, 4)), self.heads))[:-1]

    @cached_property
    def is_rapid(self) -> Bools:
        return np.asarray(self.column(Column.MOTION) == 0)

    @property
    def is_on(self) -> Bools:
        """The spindle or the beam."""
        return np.asarray((self.column(Column.SPINDLE) != 5) & (self.column(Column.SPEED) != 0))

    @cached_property
    def is_placed(self) -> Bools:
        """Which moves end where the program itself has put the tool."""
        unknown = self.column(Column.UNKNOWN).astype(np.int64)
        never = np.bitwise_and.reduce(unknown)  # an axis that it never names plays no part
        return np.asarray(unknown & ~never == 0)

    @cached_property
    def is_known(self) -> Bools:
        """Which begin there too. A program that is relative throughout is taken from where it starts."""
        starts_known = bool((self.column(Column.UNKNOWN) == 7).all())
        return np.asarray(self.is_placed & np.append(starts_known, self.is_placed)[:-1])

    @cached_property
    def spokes(self) -> NDArray[np.complex128]:
        """(2, n) complex: from each arc's centre to its tail and to its head, in its own plane; else 0."""
        arcs, spokes = np.flatnonzero(self.column(Column.TURNS)), np.zeros((2, len(self)), complex)
        axes = PLANE_AXES[self.column(Column.PLANE)[arcs].astype(np.int64), :2]
        centres = self.rows[arcs, Column.CENTRE_1 : Column.CENTRE_2 + 1]
        for spoke, ends in zip(spokes, (self.tails, self.heads), strict=True):
            spoke[arcs] = (np.take_along_axis(ends[arcs], axes, 1) - centres) @ [1, 1j]
        return spokes

    @cached_property
    def sweeps(self) -> Floats:
        """Radians, positive for counter-clockwise and 0 for a straight move."""
        (tails, heads), turns = self.spokes, self.column(Column.TURNS)
        sweep = np.sign(turns) * np.angle(heads * tails.conj()) % (2 * np.pi)
        return np.asarray(np.sign(turns) * (np.where(sweep < 1e-9, 2 * np.pi, sweep) + 2 * np.pi * (np.abs(turns) - 1)))

    @cached_property
    def lengths(self) -> Floats:
        """In X, Y and Z."""
        steps = (self.heads - self.tails)[:, :3]
        rises = np.take_along_axis(steps, PLANE_AXES[self.column(Column.PLANE).astype(np.int64), 2:], 1)[:, 0]
        curved = np.hypot(np.abs(self.spokes).mean(axis=0) * self.sweeps, rises)
        return np.where(self.column(Column.TURNS) != 0, curved, np.linalg.norm(steps, axis=1))

    @cached_property
    def rounds(self) -> Floats:
        """How far the work goes by under the tip as A turns, about Y0 Z0."""
        turns = np.radians(self.heads[:, 3] - self.tails[:, 3])
        return np.asarray(turns * np.hypot(*(self.heads + self.tails)[:, 1:3].T) / 2)

    @property
    def work_lengths(self) -> Floats:
        """Over the work, of the moves whose start is known."""
        return np.asarray(np.hypot(self.lengths, self.rounds) * self.is_known)


def read_program(data: bytes, wiring: RotarySettings | None = None) -> ParsedProgram:
    """Its rotary axis is read as a counter-clockwise A, as its own notes or else `wiring` describe it."""
    words = split_words(data)
    wiring = read_wiring(words) or wiring or RotarySettings()
    if not words.of("GMXYZ").any():
        raise LomError("The file holds no G-code.")
    labels = np.flatnonzero(words.of("O"))
    order = np.argsort(words.values[labels], kind="stable")
    subprograms = words.values[labels[order]], words.lines[labels[order]]
    letters, own = np.arange(26, dtype=np.uint8), ord(wiring.rotary_axis) - ord("A")
    if own:
        letters[[own, 0]] = 0, ord("B") - ord("A")  # an A is then one more axis that is not modelled
    rows, events = controller.run(words.syntax, words.starts, letters[words.letters], words.values, *subprograms)
    rows[:, Column.A] *= wiring.rotary_sign
    for line, event, _ in events[-1:]:
        if event in _LIMITS:
            raise LomError(f"At line {line:.0f} ({words.line(int(line))}) the program {_LIMITS[Event(int(event))]}.")
    return ParsedProgram(words, rows, np.unique(events, axis=0))
