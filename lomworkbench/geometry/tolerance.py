"""How the one tolerance is shared out. The shares add up to 1, for the beam and for the mill alike."""

from typing import Final

MESH = 0.45
"""Between the exact surface and its triangles."""

DRAWING = 0.1
"""Between a drawing's curves and their chords. It lies within the mesh's share, and is finer so that arcs are found."""

LIFT = 0.01
"""A section is taken this far above its plane, so that a flat face in the plane counts as below it."""

PATH = 0.51
"""Between a section of those triangles and the lines and arcs that cut it: the offset and the fit together."""

ROUNDING = 0.03
"""Between those moves and the digits in the program."""


class Milling:
    """Walls need a finer mesh than sections do, so that the arc fit can find their circles after the offset."""

    MESH: Final = 0.2
    OFFSET: Final = 0.05
    FIT: Final = 0.35
    ROUNDING: Final = 0.15

    SLACK: Final = 0.25
    """The tool may come this much too near to the mesh, or its own wall's chords would be in its way."""

    PICK: Final = 0.1
    """Between a picked edge or face and its chords. It lies within the slack."""


class Surfacing:
    """For the operations that follow curved faces. Rounding has the same share as in other milling."""

    MESH: Final = 0.45

    GOUGE: Final = 0.4
    """Every move is tested against the mesh with a cutter that is smaller by this much."""

    SAMPLE: Final = 0.15
    THIN: Final = 0.25
    """These two make up the same share: for sampling, and for thinning the points or fitting arcs to them."""

    GRAZE: Final = 0.1
    """What that test may miss on a turning bar. It comes out of the share for rounding."""
