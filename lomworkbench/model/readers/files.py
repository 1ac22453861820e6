"""Read a model from a file, without FreeCAD."""

import codecs
import re
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar
from zipfile import ZipFile

import numpy as np

from lomworkbench.errors import LomError
from lomworkbench.files import read_bytes
from lomworkbench.model.body import Body, MeshBody, check_triangles
from lomworkbench.model.model import Model
from lomworkbench.model.readers.obj import read_obj
from lomworkbench.translation import tr

MAX_BYTES = 1_000_000_000
"""This limits the size of a file, and the size that a 3MF file unpacks to."""

SEWING_DISTANCE = 1e-3
"""IGES holds loose faces. Their edges are joined where they are this close, in mm."""

STL_HEADER_BYTES = 84
STL_TRIANGLE_BYTES = 50
"""A binary STL file has a header that ends with the number of triangles, and then one record for each triangle."""

Contents = TypeVar("Contents")


def read_model(path: Path) -> Model:
    """Return the model in a file, in mm.

    STEP, IGES and 3MF are converted from their own units. BREP, STL and OBJ have none, and are taken as mm.
    """
    reader = _READERS.get(path.suffix.lower())
    if reader is None:
        raise LomError(
            tr(
                "{name} is not a kind of file that can be read. Use one of {suffixes}.",
                name=path.name,
                suffixes=", ".join(_READERS),
            )
        )
    return Model([read_plain(path, reader)])


def read_plain(path: Path, reader: Callable[[Path], Contents]) -> Contents:
    """Run a reader on the file, or on a copy in plain text, and turn whatever it raises into a message."""
    data = read_bytes(path, MAX_BYTES)
    if not data:
        raise LomError(tr("{path} is empty. Export it again.", path=path))
    try:
        plain = _plain_text(data)
        if path.suffix.lower() == ".dxf" and b"\0" not in plain:
            # ezdxf compares whole lines, so the spaces at their ends are removed.
            plain = re.sub(rb"(?<![ \t])[ \t]+(?=\r?\n)", b"", plain)
        if plain is data:
            return reader(path)
        with TemporaryDirectory() as folder:
            copy = Path(folder, path.name)
            copy.write_bytes(plain)
            return reader(copy)
    except (LomError, ImportError, MemoryError):
        raise
    except Exception as error:  # The readers raise whatever their parsers happen to meet.
        raise LomError(
            tr(
                "{path} is damaged, or is not {kind} ({reason}). Export it again.",
                path=path,
                kind=path.suffix[1:].upper(),
                reason=error,
            )
        ) from error


def _plain_text(data: bytes) -> bytes:
    """Convert text as an editor may have saved it to the form that the readers take. Binary data is not changed."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16").encode()
    if b"\0" in data:
        return data
    if data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    return data if b"\n" in data else data.replace(b"\r", b"\n")


def _check_ending(path: Path, pattern: bytes) -> None:
    """Raise ValueError if the file does not end as a whole file of its kind does."""
    if not re.search(pattern, path.read_bytes()[-200:]):
        raise ValueError(tr("the file is incomplete"))


def _read_step(path: Path) -> Body:
    from OCP.STEPControl import STEPControl_Reader

    return _body_of(path, _read_shape(STEPControl_Reader(), path))


def _read_iges(path: Path) -> Body:
    from OCP.BRepBuilderAPI import BRepBuilderAPI_Sewing
    from OCP.IGESControl import IGESControl_Reader
    from OCP.TopAbs import TopAbs_SOLID

    from lomworkbench.model.solids.ocp_solid import sub_shapes

    _check_ending(path, rb"T[ \d]{7}\W*$")
    shape = _read_shape(IGESControl_Reader(), path)
    if sub_shapes(shape, TopAbs_SOLID):
        return _body_of(path, shape)
    sewing = BRepBuilderAPI_Sewing(SEWING_DISTANCE)
    sewing.Add(shape)
    sewing.Perform()
    return _body_of(path, sewing.SewedShape())


def _read_brep(path: Path) -> Body:
    from OCP.BRep import BRep_Builder
    from OCP.BRepTools import BRepTools
    from OCP.TopoDS import TopoDS_Shape

    # OpenCascade's reader would hang or crash on an incomplete file.
    _check_ending(path, rb"\*\s+[-+ie]\d+ \d+\s*(?:\d+\s*)?$")
    shape = TopoDS_Shape()
    BRepTools.Read_s(shape, str(path), BRep_Builder())
    return _body_of(path, shape)


def _read_shape(reader: Any, path: Path) -> Any:
    """Run OpenCascade's STEP or IGES reader with its printing turned off, and return all that it read as one shape."""
    from OCP.IFSelect import IFSelect_RetDone
    from OCP.Message import Message

    Message.DefaultMessenger_s().ChangePrinters().Clear()
    if reader.ReadFile(str(path)) != IFSelect_RetDone:
        raise ValueError(tr("its contents cannot be read"))
    reader.TransferRoots()
    return reader.OneShape()


def _body_of(path: Path, shape: Any) -> Body:
    from lomworkbench.model.solids.ocp_body import OcpBody

    if shape.IsNull():
        raise ValueError(tr("no shape was found in it"))
    return OcpBody(path.name, shape)


def _read_stl(path: Path) -> Body:
    """Read a text or binary STL file.

    A binary file may begin with "solid" too. It is recognised by a zero byte near its start, and checked by its length.
    """
    with path.open("rb") as file:
        head = file.read(512)
        size = file.seek(0, 2)
        file.seek(max(size - 512, 0))
        tail = file.read()
    is_text = b"\0" not in head and b"solid" in head[:100].lower()
    if is_text:
        if b"endsolid" not in tail.lower():
            raise ValueError(tr("the file is incomplete"))
        return _read_with_trimesh(path)
    count = int.from_bytes(head[STL_HEADER_BYTES - 4 : STL_HEADER_BYTES], "little")
    if size < STL_HEADER_BYTES + STL_TRIANGLE_BYTES * count:
        raise ValueError(tr("the file is too short for its {count:,} triangles", count=count))
    check_triangles(count, path.name)
    record = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])
    facets = np.fromfile(path, record, count, offset=STL_HEADER_BYTES)
    return MeshBody(path.name, facets["corners"].reshape(-1, 3), np.arange(3 * count).reshape(-1, 3))


def _read_3mf(path: Path) -> Body:
    with ZipFile(path) as archive:
        unpacked_size = sum(member.file_size for member in archive.infolist())
    if unpacked_size > MAX_BYTES:
        raise LomError(
            tr(
                "{name} unpacks to more than the limit of {limit:,} MB. Export it with fewer triangles.",
                name=path.name,
                limit=MAX_BYTES // 10**6,
            )
        )
    return _read_with_trimesh(path)


def _read_with_trimesh(path: Path) -> Body:
    import trimesh

    scene = trimesh.load_scene(path, process=False, skip_materials=True)
    if scene.units:
        scene = scene.convert_units("mm")
    mesh = scene.to_mesh()
    return MeshBody(path.name, mesh.vertices, mesh.faces)


_READERS: dict[str, Callable[[Path], Body]] = {
    ".step": _read_step,
    ".stp": _read_step,
    ".iges": _read_iges,
    ".igs": _read_iges,
    ".brep": _read_brep,
    ".brp": _read_brep,
    ".stl": _read_stl,
    ".obj": read_obj,
    ".3mf": _read_3mf,
}
