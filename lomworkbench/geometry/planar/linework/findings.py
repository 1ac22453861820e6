"""What reading a drawing's lines turns up: repairs that were made, and doubts that no repair can settle."""

from dataclasses import dataclass, field

from lomworkbench.geometry.arrays import Floats


@dataclass(frozen=True)
class Limits:
    """How much is taken for a slip of the pen, in mm."""

    same: float  # ends this close are one point
    hairline: float  # lines this close are one line
    gap: float  # the widest gap that is closed
    overshoot: float  # the longest loose end that is trimmed

    @classmethod
    def for_drawing(cls, tolerance: float, size: float) -> "Limits":
        """They shrink with a small drawing, whose details may be that small on purpose."""
        return cls(
            tolerance,
            max(tolerance, min(0.05, 5 * tolerance)),
            max(tolerance, min(0.5, size / 100)),
            max(tolerance, min(2.0, size / 20)),
        )


@dataclass
class Repairs:
    gaps: list[float] = field(default_factory=list)  # the width of each gap that was closed
    overshoots: list[float] = field(default_factory=list)  # the length of each end that was trimmed
    repeats: int = 0  # lines that lay on other lines
    crossings: list[Floats] = field(default_factory=list)  # where hairline crossings were removed
    united: list[Floats] = field(default_factory=list)  # where overlapping holes were made one
    notches: list[Floats] = field(default_factory=list)  # where a small loop on the edge of another was cut out of it
    shared: list[Floats] = field(default_factory=list)  # where two loops share an edge, which is then no boundary


class SideUnknownError(Exception):
    """Inside and outside cannot be told apart. `reason` is a clause with `{}` where the place goes."""

    def __init__(self, reason: str, place: Floats, remedy: str) -> None:
        super().__init__(reason)
        self.reason = reason
        self.place = place
        self.remedy = remedy
