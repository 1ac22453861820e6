"""This module holds what a reader of drawings gathers, and decides which layers the reader takes."""

from collections import Counter
from dataclasses import dataclass, field

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats
from lomworkbench.translation import tr
from lomworkbench.units import listed

MAX_LINES = 200_000


@dataclass
class Traced:
    """This collects the contents of one DXF or SVG file while it is read."""

    curves: list[Floats] = field(default_factory=list)  # Each curve has (n, 3) points, in mm.
    layers: list[str] = field(default_factory=list)  # This names the layer of each curve.
    dots: list[Floats] = field(default_factory=list)  # These are single points, each (3,).
    skipped: Counter[str] = field(default_factory=Counter)  # This counts what cannot be cut, by its kind.
    warnings: list[str] = field(default_factory=list)
    assumed_unit: str = ""  # If the file names no unit, these sentences say what was assumed.
    size_remedy: str = ""  # These sentences say what to do if the size is wrong.

    def add(self, curve: Floats, layer: str) -> None:
        """Keep the curve and its layer, unless it has fewer than two points."""
        if len(curve) > 1:
            self.curves.append(curve)
            self.layers.append(layer)


def check_count(count: int, name: str) -> None:
    """Raise an error if a drawing has too many lines to work on."""
    if count > MAX_LINES:
        raise LomError(
            tr("{name} holds more than {limit:,} lines. Export only the lines to be cut.", name=name, limit=MAX_LINES)
        )


class LayerChoice:
    """This holds the layers that the user named, in upper or lower case. It notes each layer that it is asked about."""

    def __init__(self, names: str) -> None:
        """`names` are separated by commas. If there are none, every visible layer is taken."""
        stripped = [name.strip() for name in names.split(",")]
        self._wanted = {name.casefold(): name for name in stripped if name}
        self._seen: set[str] = set()

    def takes(self, *names: str, is_shown: bool = True) -> bool:
        """Return whether to take something that goes by these names. A hidden layer is taken only if it is named."""
        self._seen.update(filter(None, names))
        if not self._wanted:
            return is_shown
        return any(name.casefold() in self._wanted for name in names)

    def check_found(self, drawing: str) -> None:
        """Raise an error if the user named a layer that was not seen in the drawing."""
        seen = {name.casefold() for name in self._seen}
        missing = [name for key, name in self._wanted.items() if key not in seen]
        if not missing:
            return
        problem = tr("{drawing} has nothing on a layer called '{layer}'.", drawing=drawing, layer=missing[0])
        if seen:
            advice = tr(
                "Its layers are {layers}. Choose from those in the DXF layers setting (--dxf-layers).",
                layers=listed(sorted(self._seen)),
            )
        else:
            advice = tr("It has no layers. Leave the DXF layers setting (--dxf-layers) empty.")
        raise LomError(" ".join((problem, advice)))
