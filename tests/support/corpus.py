"""The folder of other people's files and the independent judge, which is not part of this repository."""

import os
from pathlib import Path

CORPUS = Path(os.environ.get("LOM_CORPUS", "no corpus"))
