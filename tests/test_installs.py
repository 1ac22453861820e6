"""Each way of installing, from nothing and outside the checkout, and then the main job. These need a package index."""

import json
import os
import shutil
import subprocess
import sys
import xml.etree.ElementTree as ET
from pathlib import Path

import FreeCAD
import pytest

from tests.support.interpreter import interpret
from tests.support.launch import ROOT, freecad_command
from tests.support.solids import cylinder

pytestmark = pytest.mark.install

PYTHON = Path(sys.base_prefix, "bin", "python{}.{}".format(*sys.version_info))


def run(*command, **more):
    plain = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, check=False, **({"env": plain} | more)
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout + done.stderr


@pytest.fixture
def home(tmp_path, monkeypatch):
    """The current folder, with a repository of this checkout's files in `source`."""
    (folder := tmp_path / "งาน ใหม่").mkdir()
    monkeypatch.chdir(folder)
    made = shutil.ignore_patterns(".git", ".venv", "__pycache__", ".*_cache", "*.egg-info", "build")
    shutil.copytree(ROOT, tmp_path / "source", ignore=made)
    git = (
        "git",
        "-C",
        tmp_path / "source",
        "-c",
        "user.name=LOM Workbench",
        "-c",
        "user.email=lom@lomworkbench.invalid",
    )
    for step in (("init", "-q"), ("add", "-A"), ("commit", "-qm", "All")):
        run(*git, *step)
    return folder


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_the_command_line(home, way):
    run(PYTHON, "-m", "venv", "venv")
    pip, source = (home / "venv/bin/python", "-m", "pip"), home.parent / "source"
    if way == "wheel":
        run(*pip, "wheel", "--no-deps", source)
    run(*pip, "install", "--no-compile", next(home.glob("*.whl")) if way == "wheel" else f"git+{source.as_uri()}")
    shutil.rmtree(source)
    cylinder(10, 6).exportStep("part.step")
    Path("part.step").rename("ชิ้น งาน.STEP")
    run(home / "venv/bin/lom", "laminate", "ชิ้น งาน.STEP", "-o", "ชั้น 1.nc", "--thickness", "2", "--preview", "ภาพ.png")
    assert interpret(Path("ชั้น 1.nc").read_bytes())[-1].layer == 3
    assert Path("ภาพ.png").read_bytes().startswith(b"\x89PNG")


MISSING = """
import importlib.util, json
names = {name: "PIL" if name == "pillow" else name for name in %r}
json.dump([name for name in names if not importlib.util.find_spec(names[name])], open("missing.json", "w"))
"""
MAIN_JOB = """
import importlib.util, os, sys, traceback
try:
    Gui.activateWorkbench("LOMWorkbench")
    import lomworkbench as lom
    assert "Mod" in lom.__file__ and not importlib.util.find_spec("OCP") and "LOM_Post" in Gui.listCommands()
    doc = App.newDocument()
    stack = lom.add_laminate(doc.addObject("Part::Cylinder"), thickness=2)
    doc.recompute()
    lom.post(stack, "layers.nc")
except Exception:
    os.write(2, traceback.format_exc().encode())
os._exit(0)
"""


def bare_freecad(profile, *, gui):
    """Its command and environment, with nothing of the tests' own Python in sight."""
    command, variables = freecad_command(profile, gui=gui)
    variables = {name: value for name, value in variables.items() if name != "PYTHONPATH"}
    variables["PATH"] = variables["PATH"].replace(f"{sys.prefix}/bin:", "")
    return command, variables


def test_the_add_on(home):
    """As the Addon Manager does it: a clone in Mod, and each library that is missing by `pip install --target`."""
    profile = home / "profile"
    run("git", "clone", "-q", home.parent / "source", profile / "Mod" / "LOM")
    wanted = [one.text for one in ET.parse(profile / "Mod/LOM/package.xml").iterfind(".//{*}depend")]
    command, variables = bare_freecad(profile, gui=False)
    window = bare_freecad(profile, gui=True)[0]
    Path("missing.py").write_text(MISSING % wanted)
    run(*command, "missing.py", env=variables, stdin=subprocess.DEVNULL)
    target = profile / "AdditionalPythonPackages"
    target /= "" if FreeCAD.Version()[:2] == ["0", "20"] else "py{}{}".format(*sys.version_info)
    missing = json.loads(Path("missing.json").read_text())
    assert "numba" in missing
    for name in missing:
        run(sys.executable, "-m", "pip", "install", "--no-compile", "--target", target, name)
    assert (target / "numpy").is_dir()  # beside FreeCAD's own
    Path("job.FCMacro").write_text(MAIN_JOB)
    printed = run(*window, "job.FCMacro", env=variables, timeout=300)
    assert Path("layers.nc").exists(), printed
    assert interpret(Path("layers.nc").read_bytes())[-1].layer == 5


PRESS_INSTALL = """
import importlib.util, os, sys, traceback
from pathlib import Path
from PySide import QtCore

def play():
    sys.path.insert(0, str(Path(App.getUserAppDataDir(), "Mod/LOM/tests/gui")))
    import driver as user
    Box = user.QtWidgets.QMessageBox
    assert not importlib.util.find_spec("numba")
    Gui.activateWorkbench("LOMWorkbench")
    doc = App.newDocument()
    doc.addObject("Part::Cylinder", "Cylinder")
    doc.recompute()
    said = []

    def answer(choices):
        box = user.QtWidgets.QApplication.activeModalWidget()
        if isinstance(box, Box) and box.objectName() != "LOM_Progress":
            said.append(box.text())
            user.screenshot(f"install_{len(said)}", box)
            wanted = choices.pop(0)
            next(button for button in box.buttons() if wanted in button.text()).click()

    for choices, is_installed in ((["Install", "No"], False), (["Install", "Yes", "OK"], True)):
        timer = QtCore.QTimer()
        timer.timeout.connect(lambda: answer(choices))
        timer.start(1000)
        user.select("Cylinder")
        user.click_toolbar("Laminate")
        timer.stop()
        assert (choices, bool(importlib.util.find_spec("numba"))) == ([], is_installed), said
    assert "numba is not installed" in said[0] and "Download" in said[1] and "Click Laminate again" in said[4], said
    user.open_panel("Laminate", "Cylinder")
    user.type_into("thickness", "2")
    user.confirm()
    user.post_to(Path("layers.nc").resolve())

def main():
    try:
        play()
    except Exception:
        os.write(2, traceback.format_exc().encode())
    os._exit(0)

App.ParamGet("User parameter:BaseApp/Preferences/Dialog").SetBool("DontUseNativeDialog", True)
QtCore.QCoreApplication.setAttribute(QtCore.Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
QtCore.QTimer.singleShot(500, main)
"""


def test_the_add_on_gets_its_libraries_by_the_install_button(home):
    profile = home / "profile"
    run("git", "clone", "-q", home.parent / "source", profile / "Mod" / "LOM")
    Path("press.FCMacro").write_text(PRESS_INSTALL)
    window, variables = bare_freecad(profile, gui=True)
    printed = run(*window, "press.FCMacro", env=variables, timeout=600)
    assert Path("layers.nc").exists(), printed
    assert interpret(Path("layers.nc").read_bytes())[-1].layer == 5
    assert not list(profile.glob("AdditionalPythonPackages/**/numpy-*"))  # FreeCAD keeps its own
