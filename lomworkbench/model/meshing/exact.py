"""What meshing asks of OpenCascade. FreeCAD's Part and OCP each supply it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.mesh.triangles import Mesh
from lomworkbench.model.meshing.topology import Surface, Topology


@dataclass(frozen=True)
class KernelFace:
    """One face as OpenCascade's mesher left it. It has no triangles if the mesher failed."""

    mesh: Mesh
    surface: Surface | None = None  # None for a plane
    nodes: Floats | None = None  # (k, 2) parameters of the mesh's points, in any order


class ExactSolid(ABC):
    """A solid, a shell or a single face. Every list below has its faces in the same order."""

    HEALING = (1e-7, 1e-7, 1.0)
    """In mm: the precision that healing works to, and the least and the greatest tolerance that it may give an edge."""

    @abstractmethod
    def topology(self, tick: Callable[[], None]) -> Topology:
        """`tick` is called for each face, and may raise to stop the work."""

    @abstractmethod
    def kernel_faces(self, edges: float, interior: float) -> list[KernelFace]:
        """OpenCascade's own mesh, at these two deflections. It cannot be stopped, and may hang on an invalid solid."""

    @abstractmethod
    def face_areas(self) -> list[float]: ...

    @abstractmethod
    def volume(self) -> float: ...

    @abstractmethod
    def is_valid(self) -> bool: ...

    @abstractmethod
    def invalid_faces(self) -> list[int]: ...

    @abstractmethod
    def healed(self) -> "ExactSolid":
        """A copy after OpenCascade's shape healing."""

    @abstractmethod
    def describe_face(self, index: int) -> str:
        """Its name in the whole shape and its place, such as `Face3 near (10, 0, 5)`."""
