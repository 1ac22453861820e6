"""All of the toolbar's commands share this base class and these helpers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import FreeCAD
import FreeCADGui

from lomworkbench.dependencies import MissingLibrariesError
from lomworkbench.errors import CancelledError, LomError
from lomworkbench.gui import macro
from lomworkbench.gui.commands.installing import offer_to_install
from lomworkbench.gui.qt import icon, show_warning
from lomworkbench.translation import tr


class Command(ABC):
    """A command is one button of the toolbar. Its texts are English, and each is translated on its own."""

    title: str  # The command's name and the name of its icon are made from this.
    summary: str  # This says what the command does.
    usage: tuple[str, ...]  # These sentences say what to select. They follow the summary in the tooltip.

    @property
    def name(self) -> str:
        """FreeCAD knows the command by this name, such as `LOM_OpenGcode`."""
        words = [word.replace("-", "").capitalize() for word in self.title.split()]
        return "LOM_" + "".join(words)

    def GetResources(self) -> dict[str, str]:
        sentences = [tr(text) for text in (self.summary, *self.usage)]
        return {
            "Pixmap": icon(self.title.lower().replace(" ", "-")),
            "MenuText": tr(self.title),
            "ToolTip": " ".join(sentences),
        }

    def IsActive(self) -> bool:
        return FreeCAD.ActiveDocument is not None and not FreeCADGui.Control.activeDialog()

    def Activated(self) -> None:
        with showing_errors(tr(self.title)):
            self.run(FreeCAD.ActiveDocument)

    @abstractmethod
    def run(self, document: Any) -> None:
        """Carry out the command in the active document. A LomError is shown to the user."""


@contextmanager
def showing_errors(title: str) -> Iterator[None]:
    """Show a LomError in a message box, whose title is already translated. Cancelled work shows nothing."""
    try:
        yield
    except CancelledError:
        pass
    except MissingLibrariesError as error:
        offer_to_install(title, error)
    except LomError as error:
        show_warning(title, str(error))


def recompute(document: Any) -> None:
    """Recompute the document by a macro line, if any of its objects is out of date."""
    if any("Touched" in obj.State for obj in document.Objects):
        macro.run(document, "doc.recompute()")


def selected_owners(owner_of: Callable[[Any], Any]) -> list[Any]:
    """Return the objects that own the selected ones, without repeats. `owner_of` returns None if there is no owner."""
    owners = [owner_of(obj) for obj in FreeCADGui.Selection.getSelection()]
    return list(dict.fromkeys(owner for owner in owners if owner))
