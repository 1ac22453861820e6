"""Trace sections from PNG and JPEG files."""

import re
import warnings
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely

from lomworkbench import dependencies
from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Bools
from lomworkbench.geometry.planar.contours import material
from lomworkbench.geometry.planar.isolines import Lattice
from lomworkbench.geometry.planar.polylines import Region, areal, from_lines
from lomworkbench.model.sections import Pictures
from lomworkbench.progress import Progress, silent

SUFFIXES = (".png", ".jpg", ".jpeg")
DARK = 0.7
"""A pixel that is darker than this share of white is part, unless it is more than half transparent."""

MAX_PIXELS = 50_000_000
MAX_PIECES = 20_000

STRAY = 0.7
"""How far, in pixels, an outline may be moved to take the steps out of it."""


def is_images(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES or path.is_dir()


def read_images(paths: Sequence[Path], progress: Progress = silent) -> Pictures:
    """Files, or one folder of them, from the bottom up in the natural order of their names: 2 comes before 10."""
    dependencies.require_pillow()
    files = [file for path in paths for file in (_images_in(path) if path.is_dir() else [path])]
    files.sort(
        key=lambda file: [int(word) if k % 2 else word for k, word in enumerate(re.split(r"(\d+)", file.name.lower()))]
    )
    traced, size = [], None
    for done, file in enumerate(files):
        progress("Tracing images", done / len(files))
        dark = _dark_pixels(file)
        if dark.shape != (size := size or dark.shape):
            sizes = (f"{one[0]} x {one[1]}" for one in (dark.shape, size))
            raise LomError(
                f"{file.name} is {next(sizes)} pixels, and {files[0].name} is {next(sizes)}. Make them one size."
            )
        traced.append(_trace(dark, file.name))
    name = paths[0].name if len(paths) == 1 else f"{files[0].name} to {files[-1].name}"
    if all(region.is_empty for region in traced):
        raise LomError(f"{name} has no pixel darker than {DARK:.0%} of white. Draw the part dark, on a light ground.")
    return Pictures(name, traced)


def _images_in(folder: Path) -> list[Path]:
    try:
        found = [one for one in sorted(folder.iterdir()) if one.suffix.lower() in SUFFIXES and one.name[0] != "."]
    except OSError as error:
        raise LomError(f"Cannot read {folder}: {error.strerror}.") from error
    if not found:
        raise LomError(f"{folder} is a folder that holds no PNG or JPEG image.")
    return found


def _dark_pixels(file: Path) -> Bools:
    """By X and Y, with Y upwards."""
    from PIL import Image, ImageOps

    too_large = LomError(f"{file.name} has more than {MAX_PIXELS:,} pixels. Scale it down, and raise the pixel size.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            with Image.open(file, formats=("PNG", "JPEG")) as stored:
                if stored.width * stored.height > MAX_PIXELS:
                    raise too_large
                image = ImageOps.exif_transpose(stored) or stored
                if image.mode.startswith("I"):  # 16 bits, which a conversion would clip and not scale
                    grey = np.asarray(image)
                    dark = (grey < DARK * 65535) & (grey != image.info.get("transparency", -1))
                else:
                    grey, alpha = image.convert("RGBA").convert("LA").split()
                    dark = (np.asarray(grey) < DARK * 255) & (np.asarray(alpha) > 127)
    except Image.DecompressionBombError:
        raise too_large from None
    except (OSError, ValueError, SyntaxError) as error:
        reason = getattr(error, "strerror", None) or "it is damaged, or is not a PNG or JPEG image"
        raise LomError(f"Cannot read {file}: {reason}.") from error
    return np.asarray(dark[::-1].T)


def _trace(dark: Bools, name: str) -> Region:
    """Through the middles of the pixels' sides, and round the corners where two straight edges meet."""
    padded = np.pad(dark, 1).astype(np.float32)
    inner, outer, starts = Lattice(np.full(2, -0.5), 1.0, padded.shape).crossings(padded, 0.5)  # type: ignore[arg-type]
    if len(starts) > MAX_PIECES:
        raise LomError(f"{name} has over {MAX_PIECES:,} specks and holes, as a photograph would. Use a clean drawing.")
    rings = []
    for first, last in pairwise(starts):
        middles, outwards = (inner[first:last] + outer[first:last]) / 2, outer[first:last] - inner[first:last]
        turns = (outwards != np.roll(outwards, -1, axis=0)).any(axis=1)
        alone = turns & ~np.any([np.roll(turns, by) for by in (-2, -1, 1, 2)], axis=0)
        corners = middles + 0.5 * outwards[:, ::-1] * [-1, 1]
        ring = np.insert(middles, np.flatnonzero(alone) + 1, corners[alone], axis=0)
        ring = np.roll(ring, -1 - int(np.argmax(alone)), axis=0)
        rings.append(np.vstack((ring, ring[:1])))
    return areal(shapely.simplify(material(from_lines(rings), 0.0), STRAY))
