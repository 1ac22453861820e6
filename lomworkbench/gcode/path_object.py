"""Write moves in the form that FreeCAD's Path objects hold."""

import numpy as np

from lomworkbench.gcode.formatting import RATE_DECIMALS, move_lines
from lomworkbench.geometry.arrays import Floats
from lomworkbench.toolpath.moves import Motion, Toolpath

_DECIMALS = 6


def freecad_commands(path: Toolpath, feeds: Floats, axis_y: float | None = None) -> str:
    """Return the path as G-code for FreeCAD. Every move names every axis, and feed rates are in mm/s.

    `axis_y` is the Y of a rotary axis. If it is given, the path's own Y is the angle.
    """
    # A rapid to the path's first point comes before the path's own moves.
    motions = np.append(Motion.RAPID, path.motions).astype(np.uint8)
    is_arc = np.append(False, path.is_arc)
    centre_offsets = np.vstack(((0, 0), path.centres - path.points[:-1, :2]))
    places = np.hstack((path.points, centre_offsets))
    digits = np.rint(places * 10.0**_DECIMALS).astype(np.int64)
    named = np.column_stack((np.ones((len(is_arc), 3), bool), is_arc, is_arc))
    feeds_per_second = np.append(0, feeds) * (motions > 0) / 60
    rates = np.rint(feeds_per_second * 10**RATE_DECIMALS).astype(np.int64)
    if axis_y is None:
        letters = b"XYZIJ"
        y_word = ""
    else:
        letters = b"XAZIJ"
        y_word = f" Y{axis_y:.6f}"
    no_powers = np.zeros_like(rates)
    text = move_lines(motions, letters, digits, named, rates, no_powers, _DECIMALS, False, 0, False)
    return f"G0{y_word} Z{path.points[0, 2]:.6f}\n{text.tobytes().decode()}"
