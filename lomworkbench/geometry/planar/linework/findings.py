"""The limits for repairing a drawing's lines, the repairs that were made, and the faults that cannot be repaired."""

from dataclasses import dataclass, field

from lomworkbench.geometry.arrays import Floats


@dataclass(frozen=True)
class Limits:
    """The largest faults, in mm, that count as drawing mistakes and are repaired."""

    same: float  # ends this close are one point
    hairline: float  # lines this close are one line
    gap: float  # the widest gap that is closed
    overshoot: float  # the longest loose end that is trimmed

    @classmethod
    def for_drawing(cls, tolerance: float, size: float) -> "Limits":
        """Return the limits for a drawing. They shrink with a small one, whose details may be that small on purpose."""
        return cls(
            same=tolerance,
            hairline=max(tolerance, min(0.05, 5 * tolerance)),
            gap=max(tolerance, min(0.5, size / 100)),
            overshoot=max(tolerance, min(2.0, size / 20)),
        )


@dataclass
class Repairs:
    """The record of what was repaired in a drawing, from which its warnings are made."""

    gaps: list[float] = field(default_factory=list)  # the width of each gap that was closed
    overshoots: list[float] = field(default_factory=list)  # the length of each end that was trimmed
    repeats: int = 0  # lines that lay on other lines
    crossings: list[Floats] = field(default_factory=list)  # where hairline crossings were removed
    united: list[Floats] = field(default_factory=list)  # where overlapping holes were made one
    notches: list[Floats] = field(default_factory=list)  # where a small loop on the edge of another was cut out of it
    shared: list[Floats] = field(default_factory=list)  # where two loops share an edge, which is then no boundary


class SideUnknownError(Exception):
    """Inside and outside cannot be told apart.

    `reason` is a clause with `{}` where the place goes, and `remedy` says what to do. Both are in English, and the code
    that reports the error translates them.
    """

    def __init__(self, reason: str, place: Floats, remedy: str) -> None:
        super().__init__(reason)
        self.reason = reason
        self.place = place
        self.remedy = remedy
