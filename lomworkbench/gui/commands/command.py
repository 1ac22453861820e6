"""What all of the toolbar's commands share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import FreeCAD
import FreeCADGui

from lomworkbench.dependencies import MissingLibrariesError
from lomworkbench.errors import CancelledError, LomError
from lomworkbench.gui import macro
from lomworkbench.gui.commands.installing import offer_to_install
from lomworkbench.gui.qt import complain, icon
from lomworkbench.translation import tr


class Command(ABC):
    title: str
    tip: str

    @property
    def name(self) -> str:
        return "LOM_" + "".join(word.replace("-", "").capitalize() for word in self.title.split())

    def GetResources(self) -> dict[str, str]:
        return {
            "Pixmap": icon(self.title.lower().replace(" ", "-")),
            "MenuText": tr(self.title),
            "ToolTip": tr(self.tip),
        }

    def IsActive(self) -> bool:
        return FreeCAD.ActiveDocument is not None and not FreeCADGui.Control.activeDialog()

    def Activated(self) -> None:
        with complaining(self.title):
            self.run(FreeCAD.ActiveDocument)

    @abstractmethod
    def run(self, document: Any) -> None: ...


@contextmanager
def complaining(title: str) -> Iterator[None]:
    try:
        yield
    except CancelledError:
        pass
    except MissingLibrariesError as error:
        offer_to_install(tr(title), error)
    except LomError as error:
        complain(tr(title), error)


def recompute(document: Any) -> None:
    if any("Touched" in obj.State for obj in document.Objects):
        macro.run(document, "doc.recompute()")
