"""What Simulate and Verify share: they show what an object would post, in place of the object."""

from collections.abc import Sequence
from typing import Any

from lomworkbench.document import job as jobs
from lomworkbench.document import laminate
from lomworkbench.document.posting import Work, gcode_of
from lomworkbench.gui.panels.panel import ViewingPanel
from lomworkbench.gui.widgets.status import Status


class PostedPanel(ViewingPanel):
    def __init__(self, title: str, obj: Any, status: Status, widgets: Sequence[Any]) -> None:
        self.obj = obj
        super().__init__(title, obj.Document, [obj], status, widgets)
        self.cover(
            obj,
            *(jobs.members(obj) if jobs.job_of(obj) else ()),
            *(root for root, _ in obj.Parts if not laminate.is_layered(obj)),
        )

    def posting(self) -> Work:
        return gcode_of(self.obj, {})
