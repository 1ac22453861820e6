"""Trace cross-sections from PNG and JPEG files."""

import re
import warnings
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from lomworkbench import dependencies
from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Bools, Floats
from lomworkbench.geometry.planar.contours import material
from lomworkbench.geometry.planar.isolines import Lattice
from lomworkbench.geometry.planar.polylines import Region, areal, from_lines
from lomworkbench.model.sections import Pictures
from lomworkbench.progress import Progress, silent
from lomworkbench.translation import tr

SUFFIXES = (".png", ".jpg", ".jpeg")

DARK = 0.7
"""A pixel that is darker than this share of white belongs to the part, unless it is more than half transparent."""

MAX_PIXELS = 50_000_000
MAX_PIECES = 20_000

SMOOTHING = 0.7
"""An outline may be moved by this many pixels to take the steps out of it."""


def is_images(path: Path) -> bool:
    """Return whether the path names an image or a folder, which is taken to hold images."""
    return path.suffix.lower() in SUFFIXES or path.is_dir()


def read_images(paths: Sequence[Path], progress: Progress = silent) -> Pictures:
    """Trace some files, or a folder of them.

    They are stacked from the bottom up in the natural order of their names, in which 2 comes before 10.
    """
    dependencies.require_pillow()
    files = []
    for path in paths:
        files += _images_in(path) if path.is_dir() else [path]
    files.sort(key=_natural_order)
    regions = []
    first_size = None
    for index, file in enumerate(files):
        progress("Tracing images", index / len(files))
        is_dark = _dark_pixels(file)
        if first_size is None:
            first_size = is_dark.shape
        if is_dark.shape != first_size:
            raise LomError(
                tr(
                    "{name} is {size[0]} x {size[1]} pixels, and {first_name} is {first_size[0]} x {first_size[1]}. "
                    "Make all of the images the same size.",
                    name=file.name,
                    size=is_dark.shape,
                    first_name=files[0].name,
                    first_size=first_size,
                )
            )
        regions.append(_trace(is_dark, file.name))
    name = paths[0].name if len(paths) == 1 else f"{files[0].name} to {files[-1].name}"
    if all(region.is_empty for region in regions):
        raise LomError(
            tr(
                "{name} has no pixel darker than {share:.0%} of white. Draw the part dark, on a light background.",
                name=name,
                share=DARK,
            )
        )
    return Pictures(name, regions)


def _natural_order(file: Path) -> list[int | str]:
    """Return a sort key in which each run of digits in the file's name counts as a number."""
    pieces = re.split(r"(\d+)", file.name.lower())  # Every second piece is a run of digits.
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]


def _images_in(folder: Path) -> list[Path]:
    try:
        files = sorted(folder.iterdir())
    except OSError as error:
        raise LomError(tr("Cannot read {path}: {reason}.", path=folder, reason=error.strerror)) from error
    images = [file for file in files if file.suffix.lower() in SUFFIXES and not file.name.startswith(".")]
    if not images:
        raise LomError(
            tr(
                "{folder} is a folder that holds no PNG or JPEG image. Choose another folder, or a model file.",
                folder=folder,
            )
        )
    return images


def _dark_pixels(file: Path) -> Bools:
    """Return which of the file's pixels belong to the part. They are indexed by X and then Y, with Y upwards."""
    from PIL import Image, ImageOps

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            with Image.open(file, formats=("PNG", "JPEG")) as stored:
                if stored.width * stored.height > MAX_PIXELS:
                    raise _too_large_error(file)
                is_dark = _threshold(ImageOps.exif_transpose(stored) or stored)
    except Image.DecompressionBombError:
        raise _too_large_error(file) from None
    except (OSError, ValueError, SyntaxError) as error:
        reason = getattr(error, "strerror", None) or tr("it is damaged, or is not a PNG or JPEG image")
        raise LomError(tr("Cannot read {path}: {reason}.", path=file, reason=reason)) from error
    return np.asarray(is_dark[::-1].T)


def _threshold(image: Any) -> Bools:
    """Return which pixels of a Pillow image are dark and opaque, row by row from the top."""
    if image.mode.startswith("I"):  # The image has 16 bits, which a conversion would clip instead of scaling.
        grey = np.asarray(image)
        return np.asarray((grey < DARK * 65535) & (grey != image.info.get("transparency", -1)))
    grey, alpha = image.convert("RGBA").convert("LA").split()
    return (np.asarray(grey) < DARK * 255) & (np.asarray(alpha) > 127)


def _too_large_error(file: Path) -> LomError:
    return LomError(
        tr(
            "{name} has more than {limit:,} pixels. Scale the image down, and raise Pixel size to match.",
            name=file.name,
            limit=MAX_PIXELS,
        )
    )


def _trace(is_dark: Bools, name: str) -> Region:
    """Return the area of the dark pixels. Each border between dark and light becomes a ring, which is then smoothed."""
    padded = np.pad(is_dark, 1).astype(np.float32)
    lattice = Lattice(np.full(2, -0.5), 1.0, padded.shape)  # type: ignore[arg-type]
    inner, outer, starts = lattice.crossings(padded, 0.5)  # type: ignore[arg-type]
    if len(starts) > MAX_PIECES:
        raise LomError(
            tr(
                "{name} has over {limit:,} specks and holes, as a photograph would. Use a clean drawing.",
                name=name,
                limit=MAX_PIECES,
            )
        )
    rings = [_ring(inner[start:end], outer[start:end]) for start, end in pairwise(starts)]
    return areal(shapely.simplify(material(from_lines(rings), 0.0), SMOOTHING))


def _ring(inner: Floats, outer: Floats) -> Floats:
    """Return a closed ring along one border, given the centres of the pixels on each side of it.

    The ring runs through the middles of the pixels' sides, which takes the steps out of slopes. A turn with no other
    turn within two pixels is where two straight edges meet. There the ring goes round the pixel's sharp corner.
    """
    middles = (inner + outer) / 2
    outwards = outer - inner
    is_turn = (outwards != np.roll(outwards, -1, axis=0)).any(axis=1)
    is_near_turn = np.any([np.roll(is_turn, shift) for shift in (-2, -1, 1, 2)], axis=0)
    is_sharp = is_turn & ~is_near_turn
    corners = middles + 0.5 * outwards[:, ::-1] * [-1, 1]
    ring = np.insert(middles, np.flatnonzero(is_sharp) + 1, corners[is_sharp], axis=0)
    ring = np.roll(ring, -1 - int(np.argmax(is_sharp)), axis=0)  # The ring starts at a sharp corner, if it has one.
    return np.vstack((ring, ring[:1]))
