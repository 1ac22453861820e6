"""An object can keep files inside its document: a plan, a program's text, or traced images.

FreeCAD keeps these files by name, in one folder for each document. A pasted object takes whichever file in that
folder has the same name as its own, and so shares it with that file's owner. When one of the two changes or loses the
file, FreeCAD deletes it, and the other loses it too. So no name is ever used for two contents, and a pasted object is
given a file of its own at once.

Save As renames that folder, and FreeCAD's undo history then loses track of its files. They are still in the folder, so
each object also notes their names in a property that undo does restore.
"""

import re
import stat
from pathlib import Path
from typing import Any
from uuid import uuid4

from lomworkbench.document.properties import HIDDEN, OUTPUT, Property

NAMES = Property(
    "App::PropertyMap",
    "FileNames",
    "Base",
    "Names of the files that this object keeps inside the document.",
    HIDDEN | OUTPUT,
)

_OUR_NAME = re.compile(r"[0-9a-f]{32}.*")
_SUFFIXES = {"PlanFile": ".npz", "ImageFile": ".wkb", "Text": ".nc"}
"""The properties that hold a file, and the suffix of each one's file."""


def store(obj: Any, property_name: str, data: bytes) -> None:
    """Put the data in the named property, as a file with a new and unique name."""
    file = Path(obj.Document.getTempFileName("new"))
    file.write_bytes(data)
    file_name = uuid4().hex + _SUFFIXES[property_name]
    setattr(obj, property_name, (str(file), file_name))
    obj.FileNames = obj.FileNames | {property_name: file_name}


def make_own(obj: Any, *, is_pasted: bool) -> None:
    """Give new files to an object that was pasted, or that an earlier release saved under a name that may clash."""
    for property_name in _SUFFIXES:
        file = Path(getattr(obj, property_name, ""))
        if not file.is_file():
            continue
        if _OUR_NAME.fullmatch(file.name) and not is_pasted:
            continue
        data = file.read_bytes()
        store(obj, property_name, data)
        if is_pasted and not file.exists():
            # Put the old file back for its owner, which may be in the undo history.
            file.write_bytes(data)
            file.chmod(stat.S_IREAD)


def find_lost(obj: Any) -> None:
    """After an undo or a redo, give the object back any file that FreeCAD could not find."""
    for property_name, file_name in getattr(obj, "FileNames", {}).items():
        if Path(getattr(obj, property_name)).is_file():
            continue
        folder = Path(obj.Document.TransientDir)
        lost_file = next(folder.glob(f"{file_name}*"), None)
        if lost_file is not None:
            store(obj, property_name, lost_file.read_bytes())
