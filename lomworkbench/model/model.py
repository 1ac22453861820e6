"""The part, as an operation sees it."""

from collections.abc import Sequence
from functools import cached_property
from hashlib import sha256

from lomworkbench.errors import LomError
from lomworkbench.geometry.mesh.triangles import join
from lomworkbench.model.body import Body, Fineness, Meshed
from lomworkbench.progress import Progress, silent
from lomworkbench.recent import Recent

_meshes: Recent[tuple[str, Fineness], Meshed] = Recent(4)


class Model:
    """One or more bodies, each where it stands in space, in mm."""

    def __init__(self, bodies: Sequence[Body]) -> None:
        if not bodies:
            raise LomError("There is no part to work on. Select a solid or a mesh.")
        self.bodies = tuple(bodies)

    @property
    def name(self) -> str:
        return ", ".join(body.name for body in self.bodies)

    @cached_property
    def fingerprint(self) -> str:
        """Text that changes whenever the geometry does."""
        return sha256(" ".join(body.fingerprint() for body in self.bodies).encode()).hexdigest()

    def size_hints(self, scale: float) -> tuple[str, ...]:
        """A sentence if every body is so small that it may be in another unit."""
        hints = tuple(body.size_hint(scale) for body in self.bodies)
        return hints[:1] if all(hints) else ()

    def meshed(self, fineness: Fineness, progress: Progress = silent) -> Meshed:
        """Closed triangles within the deflection of every body. Bodies may overlap."""

        def make() -> Meshed:
            each = [body.meshed(fineness, progress) for body in self.bodies]
            warnings = tuple(text for one in each for text in one.warnings)
            return Meshed(join([one.mesh for one in each]), warnings, max(one.error for one in each))

        return _meshes.get((self.fingerprint, fineness), make)
