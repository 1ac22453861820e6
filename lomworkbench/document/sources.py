"""The input of a Laminate, Sheets or a Deposit is solids and meshes, or drawings, or images."""

import os
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import FreeCAD

from lomworkbench import dependencies
from lomworkbench.document import front, included
from lomworkbench.document.drawings import drawings_of
from lomworkbench.document.parts import (
    Pick,
    bring_up_to_date,
    is_drawing,
    model_of,
    picks_in,
    picks_of,
    require_current,
    roots_of,
)
from lomworkbench.errors import LomError
from lomworkbench.layers.settings import LayerSettings
from lomworkbench.translation import tr

if TYPE_CHECKING:
    from lomworkbench.layers.slicing import Source
    from lomworkbench.model.sections import Pictures


@dataclass(frozen=True)
class Given:
    """What the user gave to be made in layers: either objects of the document, or traced images."""

    document: Any
    picks: list[Pick] = field(default_factory=list)
    pictures: "Pictures | None" = None

    @classmethod
    def by_user(cls, part: Any) -> "Given":
        """Read the `part` of a macro function. It is objects, or image files or a folder for the active document."""
        entries = list(part) if isinstance(part, list | tuple) else [part]
        if entries and all(isinstance(entry, str | os.PathLike) for entry in entries):
            return cls._from_images(entries)
        picks = picks_of(part)
        roots = roots_of(picks)
        bring_up_to_date(roots)
        return cls(roots[0].Document, picks)

    @classmethod
    def _from_images(cls, paths: list[Any]) -> "Given":
        document = FreeCAD.ActiveDocument
        if document is None:
            raise LomError(tr("There is no document to put the images in. Create or open a document first."))
        dependencies.require()
        from lomworkbench.model.readers.images import read_images

        files = [Path(path).expanduser() for path in paths]
        return cls(document, pictures=front.current.run(partial(read_images, files)))

    @classmethod
    def in_object(cls, obj: Any) -> "Given":
        """Read the input that an existing object holds."""
        if not getattr(obj, "Images", ""):
            return cls(obj.Document, picks_in(obj.Parts))
        dependencies.require()
        from lomworkbench.model.sections import Pictures

        return cls(obj.Document, pictures=Pictures.load(obj.Images, Path(obj.ImageFile)))

    @property
    def is_drawn(self) -> bool:
        """Whether the input is flat drawings and nothing else."""
        return bool(self.picks) and all(is_drawing(*pick) for pick in self.picks)

    def source(self, settings: LayerSettings) -> "Source":
        """Return a copy of the geometry as it is now. Later edits do not change it."""
        if self.pictures:
            return self.pictures
        for root, _ in self.picks:
            require_current(root)
        if not self.is_drawn:
            return model_of(self.picks)
        dependencies.require()
        from lomworkbench.geometry import tolerance
        from lomworkbench.model.sections import Outlines

        deflection = tolerance.DRAWING * settings.tolerance / settings.scale
        return Outlines(drawings_of(self.picks, deflection, settings.dxf_layers))

    def store(self, obj: Any) -> None:
        """Keep the input in the object. Images are kept as outlines, so that the document does not need their files."""
        obj.Parts = self.picks
        if self.pictures:
            obj.Images = self.pictures.name
            included.store(obj, "ImageFile", self.pictures.data)
