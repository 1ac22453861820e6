"""Laminate and Sheets both use this module to cut a path with a laser or a drag knife."""

from dataclasses import dataclass

import numpy as np

from lomworkbench.figures import Report
from lomworkbench.gcode.machine import Machine
from lomworkbench.gcode.notes import KNIFE_NOTE
from lomworkbench.gcode.writer import Writer, plain
from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.layers.settings import CutSettings
from lomworkbench.toolpath.knife import dragged
from lomworkbench.toolpath.moves import Role, Toolpath
from lomworkbench.toolpath.timing import path_figures


@dataclass(frozen=True, eq=False)
class Cuts:
    """Holds the moves as the machine runs them, with the feed rate and the power of each move."""

    path: Toolpath
    starts: Ints  # for each layer or sheet, the index of the move that rises to it
    feeds: Floats
    powers: Floats  # in percent
    settings: CutSettings

    def figures(self, machine: Machine) -> Report:
        """Return the lengths and the machine time for the report."""
        return path_figures(self.path, self.feeds, machine)

    def writer(self, name: str) -> Writer:
        """Return a new writer that already holds the program's opening comments."""
        writer = Writer(self.settings)
        writer.comment(f"LOM Workbench: {plain(name)}")
        if self.settings.knife_offset or self.settings.knife_lift:
            writer.comment(KNIFE_NOTE)
        return writer

    def write(self, writer: Writer, index: int, zero: Floats) -> None:
        """Write the moves of one layer or sheet. The index counts from 0."""
        settings = self.settings
        first = self.starts[index] + 1
        last = self.starts[index + 1]
        path = self.path.between(first, last).shifted(-zero)
        feeds = self.feeds[first:last]
        if settings.knife_lift:
            writer.knife_moves(path, feeds)
        else:
            s_values = self.powers[first:last] / 100 * settings.full_power
            writer.beam_moves(path, feeds, s_values, settings.laser_mode)


def cuts_of(path: Toolpath, starts: Ints, settings: CutSettings, light_feed: float, light_power: float) -> Cuts:
    """Give each move its feed rate and power, and compensate the path for a drag knife if there is one.

    Hatching and score marks are cut with `light_feed` and `light_power`.
    """
    is_light = np.isin(path.roles, (Role.HATCH, Role.RELEASE, Role.MARK))
    feeds = np.where(is_light, light_feed, settings.feed)
    powers = np.where(is_light, light_power, settings.power)
    if settings.knife_offset or settings.knife_lift:
        depths = settings.thickness * np.minimum(powers / settings.power, 1)
        path, original_moves = dragged(path, settings.knife_offset, settings.knife_lift, depths)
        starts = np.searchsorted(original_moves, starts)
        feeds = feeds[original_moves]
        powers = powers[original_moves]
    feeds = np.where(path.roles == Role.TRAVEL, settings.rapid_feed, feeds)
    return Cuts(path, starts, feeds, powers, settings)
