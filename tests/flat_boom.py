"""A sound design on flat hardware, and ways to spoil it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import sbfast

FILE = Path(__file__).parent / "assess" / "flat-boom.toml"
FLAT = sbfast.load(FILE)


def with_piece(number, design=FLAT, **changes):
    pieces = list(design.brackets)
    pieces[number - 1] = replace(pieces[number - 1], **changes)
    return replace(design, brackets=pieces)


def without(*numbers):
    return replace(FLAT, brackets=[x for n, x in enumerate(FLAT.brackets, 1) if n not in numbers])


def lifted(*numbers, by=0.002):
    """With the feet of these pieces off what they stand on."""
    design = FLAT
    for number in numbers:
        foot, top = FLAT.brackets[number - 1].points
        design = with_piece(number, design, points=(np.add(foot, (0, 0, by)), top))
    return design


def with_spring(**changes):
    return replace(FLAT, springs=[replace(FLAT.springs[0], **changes)])


def with_limits(**changes):
    return replace(FLAT, limits=replace(FLAT.limits, **changes))
