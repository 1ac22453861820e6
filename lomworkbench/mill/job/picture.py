"""A picture of a job."""

import numpy as np

from lomworkbench import colours
from lomworkbench.export.picture import PictureLines, stack_picture
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.mesh.triangles import Mesh
from lomworkbench.mill.job.program import PlannedJob
from lomworkbench.mill.job.setup import Setup
from lomworkbench.toolpath.moves import Role, chain

DRAWN_SAG = 1e-4
"""How far a drawn arc's chords may sag, as a share of the stock's longest side."""

CREASE = 0.85
"""The part is drawn by the edges where the cosine between its triangles is below this."""


def picture_job(job: PlannedJob, setup: Setup, title: str) -> bytes:
    path, _ = chain([step.plan.in_space(step.plan.path)[0] for step in job.steps])
    sag = DRAWN_SAG * float((setup.high - setup.low).max())
    kinds = (
        ("Rapid", colours.RAPID, 0.6, [Role.TRAVEL]),
        ("Cut", colours.CUT, 0.7, [Role.CONTOUR]),
        ("Entry", colours.ENTRY, 1.0, [Role.PLUNGE, Role.RAMP]),
    )
    edges = [curve for one in setup.drawing for curve in one.curves]
    if setup.solid:
        edges = list(_creases(setup.solid.mesh))
    corners = np.array([[job.stock[(k >> axis) & 1, axis] for axis in range(3)] for k in range(8)])
    box = [corners[[k, k | bit]] for k in range(8) for bit in (1, 2, 4) if not k & bit]
    box = job.bar.wires() if job.bar else box
    drawn = [_lines("Stock", colours.STOCK, box, job.zero), _lines("Part", colours.PART, edges, job.zero)]
    for label, colour, width, roles in kinds:
        points, starts = path.strokes(np.isin(path.roles, roles), sag)
        drawn.append(PictureLines(label, colour, width, points - job.zero, starts))
    drawn = [lines for lines in drawn if len(lines.points)]
    drawn.append(PictureLines("Origin", (0, 0, 0), 0, np.zeros((1, 3)), np.array([0, 1]), marked=True))
    return stack_picture(title, drawn, {"From above": drawn})


def _creases(mesh: Mesh) -> Floats:
    units = mesh.normals / np.maximum(np.linalg.norm(mesh.normals, axis=1, keepdims=True), 1e-30)
    edges = np.flatnonzero(np.arange(len(mesh.twins)) < mesh.twins)
    edges = edges[np.einsum("ij,ij->i", units[edges // 3], units[mesh.twins[edges] // 3]) < CREASE]
    return np.asarray(mesh.points[mesh.triangles.ravel()[np.column_stack((edges, mesh.twins[edges]))]])


def _lines(label: str, colour: tuple[float, float, float], lines: list[Floats], zero: Floats) -> PictureLines:
    starts = np.cumsum([0, *map(len, lines)])
    return PictureLines(label, colour, 0.8, np.concatenate([np.empty((0, 3)), *lines]) - zero, starts)
