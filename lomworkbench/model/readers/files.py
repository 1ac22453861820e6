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

MAX_BYTES = 1_000_000_000
"""Of a file, and of what a 3MF file unpacks to."""

SEWING_DISTANCE = 1e-3
"""IGES holds loose faces. Their edges are joined where they are this close, in mm."""

Read = TypeVar("Read")


def read_model(path: Path) -> Model:
    """STEP, IGES and 3MF are converted from their own units. BREP, STL and OBJ have none, and are taken as mm."""
    reader = _READERS.get(path.suffix.lower())
    if reader is None:
        raise LomError(f"{path.name} is not a kind of file that can be read. Use one of {', '.join(_READERS)}.")
    return Model([read_plain(path, reader)])


def read_plain(path: Path, reader: Callable[[Path], Read]) -> Read:
    """Run a reader on the file, or on a copy in plain text, and turn whatever it raises into a message."""
    data = read_bytes(path, MAX_BYTES)
    if not data:
        raise LomError(f"{path} is empty.")
    try:
        plain = _plain_text(data)
        if path.suffix.lower() == ".dxf" and b"\0" not in plain:
            plain = re.sub(rb"(?<![ \t])[ \t]+(?=\r?\n)", b"", plain)  # ezdxf compares whole lines
        if plain is data:
            return reader(path)
        with TemporaryDirectory() as folder:
            Path(folder, path.name).write_bytes(plain)
            return reader(Path(folder, path.name))
    except (LomError, ImportError, MemoryError):
        raise
    except Exception as error:  # the readers raise whatever their parsers happen to meet
        kind = path.suffix[1:].upper()
        raise LomError(f"{path} is damaged, or is not {kind} ({error}). Export it again.") from error


def _plain_text(data: bytes) -> bytes:
    """Text as an editor may have saved it, in the form that the readers take. Anything else is returned as it is."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16").encode()
    if b"\0" in data:
        return data
    if data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    return data if b"\n" in data else data.replace(b"\r", b"\n")


def _step(path: Path) -> Body:
    from OCP.STEPControl import STEPControl_Reader

    return _body(path, _transfer(STEPControl_Reader(), path))


def _iges(path: Path) -> Body:
    from OCP.BRepBuilderAPI import BRepBuilderAPI_Sewing
    from OCP.IGESControl import IGESControl_Reader
    from OCP.TopAbs import TopAbs_SOLID

    from lomworkbench.model.solids.ocp_solid import sub_shapes

    if not re.search(rb"T[ \d]{7}\W*$", path.read_bytes()[-200:]):
        raise ValueError("it stops short")
    shape = _transfer(IGESControl_Reader(), path)
    if sub_shapes(shape, TopAbs_SOLID):
        return _body(path, shape)
    sewing = BRepBuilderAPI_Sewing(SEWING_DISTANCE)
    sewing.Add(shape)
    sewing.Perform()
    return _body(path, sewing.SewedShape())


def _brep(path: Path) -> Body:
    from OCP.BRep import BRep_Builder
    from OCP.BRepTools import BRepTools
    from OCP.TopoDS import TopoDS_Shape

    if not re.search(rb"\*\s+[-+ie]\d+ \d+\s*(?:\d+\s*)?$", path.read_bytes()[-200:]):  # the reader would hang or crash
        raise ValueError("it stops short")
    shape = TopoDS_Shape()
    BRepTools.Read_s(shape, str(path), BRep_Builder())
    return _body(path, shape)


def _transfer(reader: Any, path: Path) -> Any:
    from OCP.IFSelect import IFSelect_RetDone
    from OCP.Message import Message

    Message.DefaultMessenger_s().ChangePrinters().Clear()
    if reader.ReadFile(str(path)) != IFSelect_RetDone:
        raise ValueError("it does not parse")
    reader.TransferRoots()
    return reader.OneShape()


def _body(path: Path, shape: Any) -> Body:
    from lomworkbench.model.solids.ocp_body import OcpBody

    if shape.IsNull():
        raise ValueError("no shape was found in it")
    return OcpBody(path.name, shape)


def _stl(path: Path) -> Body:
    """A binary file may begin with "solid" too, so it is known by its length."""
    with path.open("rb") as file:
        head, size = file.read(512), file.seek(0, 2)
        file.seek(max(size - 512, 0))
        tail = file.read()
    count = int.from_bytes(head[80:84], "little")
    if b"\0" not in head and b"solid" in head[:100].lower():
        if b"endsolid" not in tail.lower():
            raise ValueError("it stops short")
    elif size < 84 + 50 * count:
        raise ValueError(f"it stops short of its {count:,} triangles")
    else:
        check_triangles(count, path.name)
        facets = np.fromfile(path, "3<f4, (3,3)<f4, <u2", count, offset=84)
        return MeshBody(path.name, facets["f1"].reshape(-1, 3), np.arange(3 * count).reshape(-1, 3))
    return _mesh(path)


def _3mf(path: Path) -> Body:
    with ZipFile(path) as archive:
        if sum(one.file_size for one in archive.infolist()) > MAX_BYTES:
            raise LomError(f"{path.name} unpacks to more than the limit of {MAX_BYTES // 10**6:,} MB.")
    return _mesh(path)


def _mesh(path: Path) -> Body:
    import trimesh

    scene = trimesh.load_scene(path, process=False, skip_materials=True)
    if scene.units:
        scene = scene.convert_units("mm")
    mesh = scene.to_mesh()
    return MeshBody(path.name, mesh.vertices, mesh.faces)


_READERS: dict[str, Callable[[Path], Body]] = {
    ".step": _step,
    ".stp": _step,
    ".iges": _iges,
    ".igs": _iges,
    ".brep": _brep,
    ".brp": _brep,
    ".stl": _stl,
    ".obj": read_obj,
    ".3mf": _3mf,
}
