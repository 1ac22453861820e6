import os
import shutil
import subprocess
import sys

from tests.support.launch import ROOT

USE_A_KERNEL = """
import numpy as np
from lomworkbench.geometry import kernels
from lomworkbench.geometry.mesh import box_tree
with kernels.announce_compiling(lambda stage, done: print(stage)):
    box_tree.box_tree(np.zeros((1, 3, 3)))
print(box_tree.__file__)
"""


def test_compiling_is_announced_once_even_where_the_folder_cannot_be_written(tmp_path):
    shutil.copytree(ROOT / "lomworkbench", tmp_path / "lomworkbench", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "lomworkbench/geometry/mesh/__pycache__").touch()  # a file in its way stops root too

    def printed(cache):
        variables = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
        run = [sys.executable, "-c", USE_A_KERNEL]
        text = subprocess.check_output(run, cwd=tmp_path, env=variables | {"XDG_CACHE_HOME": str(cache)}, text=True)
        assert str(tmp_path) in text
        return text

    assert "Compiling" in printed(tmp_path / "cache")
    assert "Compiling" not in printed(tmp_path / "cache")
    assert "Compiling" in printed(
        tmp_path / "lomworkbench/geometry/mesh/__pycache__"
    )  # nowhere to write, and it still runs
