"""The shares into which the user's tolerance is divided. They add up to 1, both for the laser and for the mill."""

from typing import Final

MESH = 0.45
"""The triangles may be this far from the exact surface."""

DRAWING = 0.1
"""A drawing's chords may be this far from its curves.

This lies within the mesh's share. It is finer than that share so that the arc fit can find the arcs.
"""

LIFT = 0.01
"""A section is taken this far above its plane, so that a flat face in the plane counts as below it."""

PATH = 0.51
"""The lines and arcs of the cut may be this far from the section. It covers the offset and the arc fit together."""

ROUNDING = 0.03
"""Rounding to the digits of the program may shift a move by this much."""


class Milling:
    """The shares for operations that cut walls to size.

    Walls need a finer mesh than sections do, so that the arc fit can find their circles after the offset.
    """

    MESH: Final = 0.2
    OFFSET: Final = 0.05
    FIT: Final = 0.35
    ROUNDING: Final = 0.15

    SLACK: Final = 0.25
    """The tool may come this much too near to the mesh. Otherwise the chords of its own wall would block it."""

    PICK: Final = 0.1
    """The chords of a selected edge or face may be this far from it. This lies within the slack."""


class Surfacing:
    """The shares for operations that follow curved faces. Rounding has the same share as in other milling."""

    MESH: Final = 0.45

    GOUGE: Final = 0.4
    """Every move is tested against the mesh with a cutter that is smaller by this much."""

    SAMPLE: Final = 0.15
    THIN: Final = 0.25
    """SAMPLE is for sampling, and THIN is for thinning the points or fitting arcs to them. They add up to GOUGE."""

    GRAZE: Final = 0.1
    """The test for gouges may miss this much on a turning bar. It comes out of the share for rounding."""
