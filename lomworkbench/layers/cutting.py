"""What Laminate and Sheets share in cutting a path, with a beam or with a drag knife."""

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
    """As the machine runs them."""

    path: Toolpath
    starts: Ints  # of each layer or sheet, at the move that rises to it
    feeds: Floats
    powers: Floats  # in percent
    settings: CutSettings

    def figures(self, machine: Machine) -> Report:
        return path_figures(self.path, self.feeds, machine)

    def writer(self, name: str) -> Writer:
        writer = Writer(self.settings)
        writer.comment(f"LOM Workbench: {plain(name)}")
        if self.settings.knife_offset or self.settings.knife_lift:
            writer.comment(KNIFE_NOTE)
        return writer

    def write(self, writer: Writer, k: int, zero: Floats) -> None:
        """Layer or sheet k, from 0."""
        first, last, settings = self.starts[k] + 1, self.starts[k + 1], self.settings
        path, feeds = self.path.between(first, last).shifted(-zero), self.feeds[first:last]
        if settings.knife_lift:
            writer.knife_moves(path, feeds)
        else:
            writer.beam_moves(path, feeds, self.powers[first:last] / 100 * settings.full_power, settings.laser_mode)


def cuts_of(path: Toolpath, starts: Ints, settings: CutSettings, light_feed: float, light_power: float) -> Cuts:
    """Hatching and marks are cut with the light feed and power."""
    is_light = np.isin(path.roles, (Role.HATCH, Role.RELEASE, Role.MARK))
    feeds, powers = np.where(is_light, light_feed, settings.feed), np.where(is_light, light_power, settings.power)
    if settings.knife_offset or settings.knife_lift:
        depths = settings.thickness * np.minimum(powers / settings.power, 1)
        path, owners = dragged(path, settings.knife_offset, settings.knife_lift, depths)
        starts, feeds, powers = np.searchsorted(owners, starts), feeds[owners], powers[owners]
    return Cuts(path, starts, np.where(path.roles == Role.TRAVEL, settings.rapid_feed, feeds), powers, settings)
