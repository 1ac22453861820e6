"""Digits in single strokes, for a beam to score."""

import numpy as np

from lomworkbench.geometry.arrays import Floats

HEIGHT, WIDTH, GAP = 8, 4, 2

_STROKES = {
    "0": "10 30 41 47 38 18 07 01 10",
    "1": "06 28 20",
    "2": "07 18 38 47 45 01 00 40",
    "3": "07 18 38 47 45 34 14, 34 43 41 30 10 01",
    "4": "30 38 02 42",
    "5": "48 08 05 35 44 41 30 10 01",
    "6": "38 28 06 01 10 30 41 44 35 05",
    "7": "08 48 10",
    "8": "14 05 07 18 38 47 45 34 14 03 01 10 30 41 43 34",
    "9": "10 20 42 47 38 18 07 04 13 43",
    "-": "14 34",
}
"""Each point is an X digit and a Y digit."""


def lettering(text: str) -> list[Floats]:
    """One unit high, about the origin. A number that could be read upside down is underlined."""
    strokes = [
        np.array([(int(xy[0]) + place * (WIDTH + GAP), int(xy[1])) for xy in stroke.split()], np.float64)
        for place, letter in enumerate(text)
        for stroke in _STROKES[letter].split(",")
    ]
    width = len(text) * (WIDTH + GAP) - GAP
    if set(text) <= set("0689-") and set(text) & set("69"):
        strokes.append(np.array([(0, -1.5), (width, -1.5)]))
    low = min(stroke[:, 1].min() for stroke in strokes)
    return [(stroke - (width / 2, (low + HEIGHT) / 2)) / (HEIGHT - low) for stroke in strokes]
