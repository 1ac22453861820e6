"""Files that an object keeps inside its document: a plan, a program's text, or traced images.

FreeCAD keeps them in one folder for each document, by name. A pasted object takes whichever file there has its name,
and shares it with that file's owner; and whoever changes or loses a file deletes it, under the other. So no name is
ever used for two contents, and a pasted object is at once given a file of its own.

Save As renames that folder, and FreeCAD's undo history then loses track of its files. They are still in the folder, so
each object also notes their names in a property that undo does put back.
"""

import re
import stat
from pathlib import Path
from typing import Any
from uuid import uuid4

from lomworkbench.document.properties import HIDDEN, OUTPUT

NAMES = ("App::PropertyMap", "FileNames", "Base", "The names of the files that it keeps.", HIDDEN | OUTPUT)

_OUR_NAME = re.compile(r"[0-9a-f]{32}.*")
_SUFFIXES = {"PlanFile": ".npz", "ImageFile": ".wkb", "Text": ".nc"}


def store(obj: Any, name: str, data: bytes) -> None:
    """Make the data the content of the property of that name."""
    file = Path(obj.Document.getTempFileName("new"))
    file.write_bytes(data)
    file_name = uuid4().hex + _SUFFIXES[name]
    setattr(obj, name, (str(file), file_name))
    obj.FileNames = obj.FileNames | {name: file_name}


def make_own(obj: Any, *, is_pasted: bool) -> None:
    """Give new files to an object that was pasted, or that an earlier release saved under a name that may clash."""
    for name in _SUFFIXES:
        file = Path(getattr(obj, name, ""))
        if not file.is_file() or (_OUR_NAME.fullmatch(file.name) and not is_pasted):
            continue
        data = file.read_bytes()
        store(obj, name, data)
        if is_pasted and not file.exists():  # put back for its owner, who may be in the undo history
            file.write_bytes(data)
            file.chmod(stat.S_IREAD)


def find_lost(obj: Any) -> None:
    """After an undo or a redo, give the object back any file that FreeCAD could not find."""
    for name, file_name in getattr(obj, "FileNames", {}).items():
        if not Path(getattr(obj, name)).is_file():
            kept = next(Path(obj.Document.TransientDir).glob(f"{file_name}*"), None)
            if kept is not None:
                store(obj, name, kept.read_bytes())
