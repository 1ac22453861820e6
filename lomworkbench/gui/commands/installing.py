"""The Install button, for libraries that are missing."""

from functools import partial

from lomworkbench import dependencies, installer
from lomworkbench.dependencies import MissingLibrariesError
from lomworkbench.errors import CancelledError, LomError
from lomworkbench.gui.background import run_with_dialog
from lomworkbench.gui.qt import QtWidgets, complain, message_box, named, run_dialog
from lomworkbench.translation import tr
from lomworkbench.units import listed

Box = QtWidgets.QMessageBox


def offer_to_install(title: str, error: MissingLibrariesError) -> None:
    text = f"{error.cause}\n\n{tr('Press Install to download what is missing.')}"
    with message_box(title, text, Box.Icon.Warning) as box:
        install = named(box.addButton(tr("Install..."), Box.ButtonRole.AcceptRole), "install")
        box.addButton(Box.StandardButton.Cancel)
        run_dialog(box)
        is_wanted = box.clickedButton() == install
    if is_wanted and _user_agrees(title, error.names):
        _install(title, error.names)


def _user_agrees(title: str, names: list[str]) -> bool:
    question = tr(
        "Download {names} from the Python Package Index now?\n\n"
        "They are installed in {folder}. Only FreeCAD uses that folder. The download may be up to 100 MB."
    )
    text = question.format(names=listed(names), folder=installer.library_folder())
    with message_box(title, text, Box.Icon.Question) as box:
        box.setStandardButtons(Box.StandardButton.Yes | Box.StandardButton.No)
        run_dialog(box)
        return bool(box.clickedButton() == box.button(Box.StandardButton.Yes))


def _install(title: str, names: list[str]) -> None:
    try:
        run_with_dialog(partial(installer.install, names))
    except CancelledError:
        return
    except LomError as error:
        complain(title, error)
        return
    if dependencies.can_import(names):
        done = tr("The libraries are installed. Click {command} again.").format(command=title)
    else:
        done = tr("The libraries are installed. Restart FreeCAD to use them.")
    with message_box(title, done, Box.Icon.Information) as box:
        run_dialog(box)
