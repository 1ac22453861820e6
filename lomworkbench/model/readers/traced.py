"""What a reader of drawings gathers, and which layers it is to take."""

from collections import Counter
from dataclasses import dataclass, field

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats
from lomworkbench.units import listed

MAX_LINES = 200_000


@dataclass
class Traced:
    curves: list[Floats] = field(default_factory=list)  # each (n, 3), in mm
    layers: list[str] = field(default_factory=list)  # of each curve
    dots: list[Floats] = field(default_factory=list)  # single points, each (3,)
    skipped: Counter[str] = field(default_factory=Counter)  # what cannot be cut, by its kind
    warnings: list[str] = field(default_factory=list)
    assumed: str = ""  # if the file names no unit, a clause that says what was assumed
    otherwise: str = ""  # a sentence on what to do if the size is wrong

    def add(self, curve: Floats, layer: str) -> None:
        if len(curve) > 1:
            self.curves.append(curve)
            self.layers.append(layer)


def check_count(count: int, name: str) -> None:
    if count > MAX_LINES:
        raise LomError(f"{name} holds more than {MAX_LINES:,} lines. Export just those to cut.")


class LayerChoice:
    """The layers that the user named, in any case of letters. It notes every layer that it is asked about."""

    def __init__(self, names: str) -> None:
        self._wanted = {name.strip().casefold(): name.strip() for name in names.split(",") if name.strip()}
        self._seen: set[str] = set()

    def takes(self, *names: str, is_shown: bool = True) -> bool:
        """Whether to take something that goes by these names. A hidden layer is taken only if it is named."""
        self._seen.update(filter(None, names))
        return any(name.casefold() in self._wanted for name in names) if self._wanted else is_shown

    def check_found(self, drawing: str) -> None:
        seen = {name.casefold() for name in self._seen}
        for key, name in self._wanted.items():
            if key not in seen:
                there = f"Its layers are {listed(sorted(self._seen))}." if seen else "It has no layers."
                raise LomError(f"{drawing} has nothing on a layer called '{name}'. {there}")
