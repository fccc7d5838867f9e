"""Each bracket as a solid, within the one that is judged, before its screws' holes are cut."""

import itertools

import numpy as np

from sbfast.kit.hardware import solids
from sbfast.kit.hardware.outlines import outline
from sbfast.kit.hardware.records import Bought, Hole, Made
from sbfast.kit.hardware.solids import Solid, frame_along, moved
from sbfast.kit.hardware.surfaces import Surface
from sbfast.kit.hardware.threads import MM, Thread, largest_bearing, nearest_thread
from sbfast.model.shapes import Bracket
from sbfast.model.values import Array

# In radii, how far a foot may follow its link below the seat: a slope of 30 degrees, or of 60.
_DEEPEST = {"spacer": 0.6, "rod": 1.8}
_THINNEST = 0.3  # of its length, that is left of a spacer where its link rises into it
_SHAPED = 1e-4  # metres: a foot that is flatter needs only a square cut
_BEND = 1.02  # radii of the ball at a rod's bend, which must not just touch its legs
_EYE = 0.4  # of a rod's diameter: the hole across its tip
_FLANGE = 0.2  # of a pulley's width, at the most
_LEAST_RIM = 0.001  # around its bearing


def plate(row: int, body: int, bracket: Bracket, up: Array) -> Made:
    """Its frame is on its lower face, under its first point, with x towards the farthest."""
    points, thickness = np.array(bracket.points), bracket.thickness or 0.0
    offsets = points - points[0]
    farthest = offsets[np.linalg.norm(offsets, axis=1).argmax()]
    normal = bracket.normal * (np.sign(bracket.normal @ up) or 1.0)
    frame = frame_along(points[0] - normal * thickness / 2, normal, farthest)
    rings = outline(solids.seen_in(points, frame)[:, :2], bracket.radius)
    return Made(row, body, Solid(frame, [solids.Prism(frame, rings, 0.0, thickness)]))


def spacer(row: int, body: int, bracket: Bracket, toward: Array, surface: Surface | None) -> Made:
    frame = frame_along(bracket.points[0], bracket.normal, toward)
    return _with_foot(Made(row, body, Solid(frame, [])), bracket, bracket.length, surface)


def _with_foot(made: Made, bracket: Bracket, length: float, surface: Surface | None) -> Made:
    """Add the first leg. On a surface, its foot is cut to that."""
    deepest, low = _DEEPEST[bracket.kind] * bracket.radius, 0.0
    if surface:
        relief = surface.relief(deepest, (1 - _THINNEST) * length)
        made.shaped_foot = bool(np.abs(relief.heights).max() > _SHAPED)
        if made.shaped_foot:
            made.solid.cut.append(relief)
            low = -deepest - _SHAPED
    made.solid.added.append(solids.cylinder(made.solid.frame, 2 * bracket.radius, low, length))
    return made


def rod(row: int, body: int, bracket: Bracket, surface: Surface | None, across: Array) -> Made:
    """It goes on past its last point, where it has a hole, as nearly along `across` as can be."""
    points, diameter = np.array(bracket.points), 2 * bracket.radius
    legs = [(a, b - a) for a, b in itertools.pairwise(points) if np.any(b - a)]
    legs = legs or [(points[0], 1e-6 * across)]
    lengths = [float(np.linalg.norm(along)) for _, along in legs]
    lengths[-1] += _EYE * diameter
    made = Made(row, body, Solid(frame_along(*legs[0]), []))
    _with_foot(made, bracket, lengths[0], surface)
    for (start, along), length in zip(legs[1:], lengths[1:], strict=True):
        frame = frame_along(start, along)
        made.solid.added.append(solids.Ball(frame, _BEND * bracket.radius))
        made.solid.added.append(solids.cylinder(frame, diameter, 0.0, length))
    tip = frame_along(points[-1], legs[-1][1], across)
    eye = frame_along(points[-1], tip[1])
    made.solid.cut.append(solids.cylinder(eye, _EYE * diameter, -diameter, diameter))
    at = solids.seen_in(points[-1], made.solid.frame)
    made.holes.append(Hole(at, _EYE * diameter, nearest_thread(_EYE * diameter)))
    return made


def pulley(
    row: int, body: int, bracket: Bracket, root: float, thread: Thread, *, drum: bool
) -> tuple[Made, list[Bought]]:
    """With a groove down to the diameter `root`, and its bearings.

    A drum has two tracks, and a notch by which the cable crosses the flange between them.
    """
    frame, width = frame_along(bracket.points[0], bracket.normal), bracket.length
    outer = 2 * bracket.radius
    root = max(min(root, 0.98 * outer), 1.2 * thread.clearance)
    flange = min(_FLANGE * width, (outer - root) / 3)
    rim = [(outer, 0.0), (outer, flange), (root, 2 * flange)]
    rim += [(root, (width - flange) / 2), (outer, (width - flange) / 2)] if drum else []
    rim += [(diameter, width - height) for diameter, height in reversed(rim)]
    made = Made(row, body, Solid(frame, [solids.turned(frame, *rim)]))
    if drum:
        depth = (outer - root) / 2
        notch = np.array([(0.1, -1), (2, -1), (2, 1), (0.1, 1)]) * depth + (root / 2, 0)
        heights = width / 2 - flange, width / 2 + flange
        made.solid.cut.append(solids.Prism(frame, [solids.polygon(notch)], *heights))
    bearing = largest_bearing(thread, root - 2 * _LEAST_RIM, width)
    bore = bearing.outside if bearing else thread.clearance
    made.solid.cut.append(solids.cylinder(frame, bore, -MM, width + MM))
    made.holes.append(Hole(np.zeros(3), bore, thread))
    if not bearing:
        return made, []
    spare = width - bearing.width
    sizes = " x ".join(f"{size / MM:g}" for size in bearing[1:])
    bought = []
    for low in (0.0, spare) if spare >= bearing.width else (spare / 2,):
        own = moved(frame, (0, 0, low))
        ring = solids.tube(own, bearing.bore, bearing.outside, 0.0, bearing.width)
        name = f"Ball bearing {bearing.name}ZZ, {sizes} mm"
        bought.append(Bought(name, body, Solid(own, [ring]), kind="bearing"))
    return made, bought
