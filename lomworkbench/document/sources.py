"""What a Laminate is made of: solids and meshes, drawings, or images."""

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
)
from lomworkbench.errors import LomError
from lomworkbench.layers.settings import LayerSettings

if TYPE_CHECKING:
    from lomworkbench.layers.slicing import Source
    from lomworkbench.model.sections import Pictures


@dataclass(frozen=True)
class Given:
    document: Any
    picks: list[Pick] = field(default_factory=list)
    pictures: "Pictures | None" = None

    @classmethod
    def by_user(cls, part: Any) -> "Given":
        """Objects; or image files or a folder of them, for the active document."""
        each = list(part) if isinstance(part, list | tuple) else [part]
        if not each or not all(isinstance(one, str | os.PathLike) for one in each):
            picks = picks_of(part)
            bring_up_to_date([root for root, _ in picks])
            return cls(picks[0][0].Document, picks)
        if FreeCAD.ActiveDocument is None:
            raise LomError("There is no document to put the images in. Make one first.")
        dependencies.require()
        from lomworkbench.model.readers.images import read_images

        files = [Path(one).expanduser() for one in each]
        return cls(FreeCAD.ActiveDocument, pictures=front.current.run(partial(read_images, files)))

    @classmethod
    def in_object(cls, obj: Any) -> "Given":
        if not getattr(obj, "Images", ""):
            return cls(obj.Document, picks_in(obj.Parts))
        dependencies.require()
        from lomworkbench.model.sections import Pictures

        return cls(obj.Document, pictures=Pictures.load(obj.Images, Path(obj.ImageFile)))

    @property
    def is_drawn(self) -> bool:
        return bool(self.picks) and all(is_drawing(*pick) for pick in self.picks)

    def source(self, settings: LayerSettings) -> "Source":
        """A copy of the geometry as it is now, which later edits do not reach."""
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
        """Images are kept as their outlines, so that the document does not need their files."""
        obj.Parts = self.picks
        if self.pictures:
            obj.Images = self.pictures.name
            included.store(obj, "ImageFile", self.pictures.data)
