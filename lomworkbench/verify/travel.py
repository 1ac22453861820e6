"""Check that a program stays within the machine's travel."""

from collections.abc import Iterator

import numpy as np

from lomworkbench.gcode.machine import Machine
from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.translation import tr
from lomworkbench.verify.trace import HEAD, Trace

SLACK = 1e-3
"""A program may go this many mm beyond the travel without a fault."""


def beyond_travel(trace: Trace, zero: Floats, machine: Machine) -> Iterator[tuple[Ints, str]]:
    """For each axis, yield the first move that goes beyond its travel, with a message."""
    heads = trace.upright(zero)[:, HEAD]
    travels = (machine.travel_x, machine.travel_y, machine.travel_z)
    for axis, travel, positions in zip("XYZ", travels, heads.T, strict=True):
        if not travel or not len(positions):
            continue
        if axis != "Z" and machine.work_zero == "front-left":
            is_beyond = (positions < -SLACK) | (positions > travel + SLACK)
            message = tr(
                "The move goes beyond the machine's travel in {axis}. The travel is from 0 to {travel:g} mm, and the "
                "program runs from {low:g} to {high:g} mm. Choose another origin, or make the job smaller.",
                axis=axis,
                travel=travel,
                low=positions.min(),
                high=positions.max(),
            )
        else:
            # The zero may be anywhere, so only the span that the program has covered so far counts.
            spans = np.maximum.accumulate(positions) - np.minimum.accumulate(positions)
            is_beyond = spans > travel + SLACK
            message = tr(
                "The move goes beyond the machine's travel in {axis}. The travel is {travel:g} mm, and the program "
                "needs {needed:g} mm. Make the job smaller, or correct Travel {axis} in the machine's profile.",
                axis=axis,
                travel=travel,
                needed=np.ptp(positions),
            )
        if is_beyond.any():
            yield np.flatnonzero(is_beyond)[:1], message
