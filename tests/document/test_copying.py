"""Copies stand alone, and no order of editing, copying, deleting and undoing loses work or posts a stale path."""

import random
from pathlib import Path

import FreeCAD as App
import pytest
from PIL import Image

import lomworkbench as lom
from lomworkbench.document import job as jobs
from lomworkbench.document import laminate, machining, program, proxies, tool
from lomworkbench.document.properties import read_values
from lomworkbench.mill.job.check_settings import CheckSettings

pytestmark = pytest.mark.freecad

SQUARE = "M3 S9\nG1 X5 F100\nY5\nM5\nM2\n"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("square.nc").write_text(SQUARE)


@pytest.fixture
def full(doc):
    box = doc.addObject("Part::Box", "Box")
    doc.recompute()
    lom.add_laminate(box, thickness=5, decube="none")
    job = lom.add_job(box, stock_margin=5, post="linuxcnc")
    lom.add_profile(job, tool="flat:4", faces=["Face6"], stepdown=5, depth=5)
    lom.open_gcode("square.nc")
    doc.recompute()
    return doc


def posted(obj):
    """Without the comments, which hold labels."""
    (file,) = lom.post(obj, "posted.nc", force=True)
    return [line for line in file.read_text().splitlines() if not line.startswith("(")]


def reopened(document, name="saved.FCStd"):
    document.saveAs(str(Path(name).resolve()))
    App.closeDocument(document.Name)
    document = App.openDocument(str(Path(name).resolve()))
    document.UndoMode = 1
    return document


@pytest.mark.parametrize("recursive", [False, True])
def test_a_copied_laminate_has_its_own_plan_and_drawings(full, recursive):
    before = posted(full.Laminate)
    copy = full.copyObject(full.Laminate, recursive)
    copy.Thickness = 2
    full.recompute()
    assert (len(copy.Drawings), set(copy.Drawings) & set(full.Laminate.Drawings)) == (3, set())
    document = reopened(full)
    assert (document.Laminate.Layers, document.Laminate001.Layers) == (2, 5)
    assert document.Laminate.Proxy.stored_plan(document.Laminate) is not None
    assert posted(document.Laminate) == before


@pytest.mark.parametrize("recursive", [False, True])
def test_a_copied_job_has_its_own_members(full, recursive):
    before = posted(full.Job)
    copy = full.copyObject(full.Job, recursive)
    full.recompute()
    assert not set(jobs.members(copy)) & set(jobs.members(full.Job))
    assert posted(copy) == before
    lom.edit(copy, stock_margin=7)
    lom.edit(copy.Tools[0], diameter=3)
    lom.edit(copy.Operations[0], depth=2)
    full.recompute()
    document = reopened(full)
    assert posted(document.Job) == before != posted(document.Job001)


@pytest.mark.parametrize("recursive", [False, True])
def test_a_copied_operation_joins_its_job(full, recursive):
    other = full.copyObject(full.Job)
    copy = full.copyObject(other.Operations[0], recursive)
    full.recompute()
    assert (other.Operations[1:], len(full.Job.Operations)) == ([copy], 1)
    assert (copy.Tool, copy.Stock, copy.Sources) == (other.Tools[0], other.Stock, [full.Box])
    assert [obj.Name for obj in full.Objects if obj.Name.startswith(("Stock", "Tool")) and not jobs.job_of(obj)] == []
    assert posted(copy) == posted(full.Profile)


def test_a_copied_tool_joins_its_job_under_a_free_number(full):
    copy = full.copyObject(full.Tool)
    full.recompute()
    assert (full.Job.Tools, copy.Number, copy.Label) == ([full.Tool, copy], 2, "4 mm flat (T2)")


@pytest.mark.parametrize("name", ["Laminate", "Job", "Program"])
def test_an_object_is_pasted_into_another_document_with_what_it_needs(full, name):
    before = posted(full.getObject(name))
    other = App.newDocument()
    other.copyObject(full.getObject(name), True)
    App.closeDocument(full.Name)
    other.recompute()
    assert posted(reopened(other).getObject(name)) == before


def test_an_operation_pasted_into_an_empty_document_gets_a_job(full):
    other = App.newDocument()
    copy = other.copyObject(full.Profile, True)
    other.recompute()
    lom.edit(jobs.job_of(copy), post="linuxcnc")
    other.recompute()
    assert posted(jobs.job_of(copy)) == posted(full.Job)


@pytest.mark.parametrize("name", ["Laminate", "Job", "Profile", "Stock", "JobOrigin", "Tool", "Contours"])
def test_what_is_pasted_without_its_part_is_never_posted_and_still_saves(full, name):
    other = App.newDocument()
    copy = other.copyObject(full.getObject(name))
    other.recompute()
    with pytest.raises(lom.LomError):
        posted(copy)
    assert reopened(other).getObject(name) is not None


def test_a_pasted_program_or_image_never_takes_the_file_of_its_namesake(doc):
    documents = (doc, App.newDocument())
    for size, document in zip((10, 20), documents, strict=True):
        App.setActiveDocument(document.Name)
        Path("a.nc").write_text(SQUARE.replace("X5", f"X{size}"))
        Image.new("L", (size, size)).save("a.png")
        lom.open_gcode("a.nc")
        lom.add_laminate("a.png", pixel_size=1, decube="none")
        document.recompute()
    before = [posted(obj) for document in documents for obj in (document.Program, document.Laminate)]
    doc.copyObject([documents[1].Program, documents[1].Laminate])
    doc.recompute()
    document = reopened(doc)
    assert [posted(document.getObject(name)) for name in ("Program", "Laminate", "Program001", "Laminate001")] == before


def test_an_operation_added_to_a_job_in_a_container_goes_there_too(full):
    container = full.addObject("App::Part")
    container.addObject(full.Job)
    rough = lom.add_rough(full.Job, tool="flat:3")
    assert {rough, rough.Tool} <= set(container.Group)


def fresh_post(obj):
    """From a new document that is given the same part and settings by macro calls."""
    document = App.newDocument()
    try:
        part = document.addObject("Part::Feature", "Part")
        part.Shape = obj.Parts[0][0].Shape.copy()
        document.recompute()
        if laminate.is_layered(obj):
            fresh = lom.add_laminate(part, **read_values(obj, obj.Proxy.operation.settings))
        else:
            fresh = lom.add_job(part, **jobs.values_of(obj))
            tools = {old: lom.add_tool(fresh, **tool.values_of(old)) for old in obj.Tools}
            for old in obj.Operations:
                lom.add_profile(fresh, tool=tools[old.Tool], **vars(machining.settings_of(old)))
        document.recompute()
        return posted(fresh)
    finally:
        App.closeDocument(document.Name)


class Walk:
    """Each step is one thing that a user does, in a transaction as the window would make it."""

    def __init__(self, document, seed):
        self.document = document
        self.random = random.Random(seed)
        self.steps = []

    def pick(self, *kinds):
        found = [obj for obj in self.document.Objects if obj.TypeId in kinds or type(getattr(obj, "Proxy", 0)) in kinds]
        return self.random.choice(found) if found else None

    def step(self):
        action = self.random.choice(
            ["edit", "edit", "copy", "copy", "delete", "undo", "undo", "redo", "save", "reopen"]
        )
        self.steps.append(action)
        if action in ("edit", "copy", "delete"):
            self.document.openTransaction(action)
            getattr(self, action)()
            if self.random.random() < 0.7:
                self.document.recompute()
            self.document.commitTransaction()
        elif action == "save":
            self.document.saveAs(str(Path(f"saved{len(self.steps) % 2}.FCStd").resolve()))
        elif action == "reopen":
            self.document = reopened(self.document)
        else:
            getattr(self.document, action)()

    def edit(self):
        obj = self.pick("Part::Box", laminate.Laminate, machining.Operation, tool.Tool, program.Program, jobs.Job)
        size = self.random.choice([2, 3, 4, 5])
        if obj.TypeId == "Part::Box":
            obj.Length = 8 + size
        elif proxies.is_a(obj, program.Program):
            lom.edit(obj, lines=[(2, 2, f"G1 X{size} F100")], tolerance=size / 100)
        else:
            name = {"Laminate": "Thickness", "Operation": "Stepdown", "Tool": "Diameter", "Job": "StartHeight"}
            name = name[type(obj.Proxy).__name__]
            setattr(obj, name, f"{size} mm")

    def copy(self):
        obj = self.pick(laminate.Laminate, machining.Operation, tool.Tool, program.Program, jobs.Job)
        if obj is not None and len(self.document.Objects) < 45:
            self.document.copyObject(obj, self.random.random() < 0.5)

    def delete(self):
        obj = self.pick(laminate.Laminate, machining.Operation, program.Program, jobs.Job)
        if obj is not None:
            members = jobs.members(obj) if proxies.is_a(obj, jobs.Job) else getattr(obj, "Drawings", [])
            for name in [member.Name for member in (obj, *reversed(members))]:
                self.document.removeObject(name)

    def check(self):
        self.document.recompute()
        for obj in self.document.Objects:
            if proxies.is_a(obj, program.Program):
                size = round(100 * read_values(obj, CheckSettings)["tolerance"])
                assert posted(obj)[1] == f"G1 X{5 if size == 1 else size} F100", self.steps
            elif laminate.is_layered(obj) or (proxies.is_a(obj, jobs.Job) and obj.Operations):
                assert posted(obj) == fresh_post(obj), self.steps
            elif proxies.is_a(obj, machining.Operation):
                assert len([job for job in obj.InList if proxies.is_a(job, jobs.Job)]) == 1, self.steps


@pytest.mark.parametrize("seed", range(8))
def test_a_random_walk_always_saves_and_posts_what_a_fresh_plan_gives(full, seed):
    lom.edit(full.Profile, faces=[])
    full.recompute()
    walk = Walk(full, seed)
    for count in range(1, 31):
        walk.step()
        if count % 10 == 0:
            walk.check()
    walk.document = reopened(walk.document)
    walk.check()


def test_undo_after_save_as_brings_back_a_programs_text(full):
    full.openTransaction("Edit")
    lom.edit(full.Program, lines=[(2, 2, "G1 X9 F100")])
    full.commitTransaction()
    full.saveAs(str(Path("renamed.FCStd").resolve()))
    for step, line in ((full.undo, "G1 X5 F100"), (full.redo, "G1 X9 F100")):
        step()
        full.recompute()
        assert posted(full.Program)[1] == line


def test_what_is_pasted_alone_never_takes_the_namesakes_in_another_document(full):
    other = App.newDocument()
    job = lom.add_job(other.addObject("Part::Box", "Box"))
    lom.add_profile(job, tool="vee:12:90", depth=1)
    operation = other.copyObject(full.Profile)
    pasted_job = other.copyObject(full.Job)
    other.recompute()
    assert (operation in job.Operations, operation.Tool, jobs.members(pasted_job)) == (True, None, [])
    with pytest.raises(lom.LomError, match="has no tool"):
        posted(job)
