"""STEP files of the parts and of their assembly, by build123d. This runs as a program of its own.

Its library takes seconds to load, which the rest of the kit need not wait for; and a crash in it
then costs only these files. Once its input closes, it finds a pickled `Job` in its folder.
"""

import pickle
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sbfast.kit.hardware import solids
from sbfast.kit.hardware.solids import TO_MM, Solid
from sbfast.model.values import Array

_PLANAR = 1e-6  # mm


class Placed(NamedTuple):
    """`frame` is that of the solid on the ground. With a `file`, it is also written alone."""

    label: str
    solid: Solid
    frame: Array
    file: str | None


Job = dict[str, list[Placed]]
"""By link."""


def _location(frame: Array) -> Any:
    from build123d import Plane

    return Plane(tuple(frame[0] * TO_MM), tuple(frame[1]), tuple(frame[3])).location


def _wire(ring: Array) -> Any:
    from build123d import Edge, Wire

    edges = []
    for points in solids.points_on(ring, 2 * np.pi):
        own = [tuple(point) for point in points * TO_MM]
        edges.append(Edge.make_line(*own) if len(own) == 2 else Edge.make_three_point_arc(*own))
    return Wire(edges)


def _spline(places: Array, heights: Array) -> Any:
    """A quadratic spline whose poles are the grid's points follows it without overshoot."""
    from build123d import Face
    from OCP.BRep import BRep_Tool
    from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeFace
    from OCP.GeomConvert import GeomConvert
    from OCP.gp import gp_Pnt

    corners = places[0], 0.0, places[-1]
    flat = Face.make_bezier_surface([[(x, y, 0.0) for y in corners] for x in corners])
    surface = GeomConvert.SurfaceToBSplineSurface_s(BRep_Tool.Surface_s(flat.wrapped))
    for knot in np.linspace(0, 1, len(places) - 1)[1:-1]:
        surface.InsertUKnot(knot, 1, _PLANAR)
        surface.InsertVKnot(knot, 1, _PLANAR)
    for (row, column), height in np.ndenumerate(heights):
        surface.SetPole(row + 1, column + 1, gp_Pnt(places[row], places[column], height))
    return Face(BRepBuilderAPI_MakeFace(surface, _PLANAR).Face())


def _under(relief: solids.Relief) -> Any:
    from build123d import Face, Solid, Wire

    count, heights = len(relief.heights), relief.heights * TO_MM
    places = np.linspace(-1, 1, count) * relief.half * TO_MM
    points = np.dstack([*np.meshgrid(places, places, indexing="ij"), heights])
    bends = max(np.abs(np.diff(heights, 2, axis)).max() for axis in (0, 1))
    if max(bends, np.abs(np.diff(np.diff(heights, axis=0))).max()) < _PLANAR:
        face = Face(
            Wire.make_polygon([tuple(points[at]) for at in ((0, 0), (-1, 0), (-1, -1), (0, -1))])
        )
    else:
        face = _spline(places, heights)
    return Solid.extrude(face, (0, 0, -np.ptp(heights) - 2 * relief.half * TO_MM))


def _shape(shape: solids.Shape, frame: Array) -> Any:
    from build123d import Axis, Face, Solid, Wire

    if isinstance(shape, solids.Turned):
        profile = Wire.make_polygon([(r, 0, z) for r, z in shape.profile * TO_MM])
        made = Solid.revolve(Face(profile), 360, Axis.Z)
    elif isinstance(shape, solids.Prism):
        outer, *inner = map(_wire, shape.rings)
        made = Solid.extrude(Face(outer, inner), (0, 0, (shape.high - shape.low) * TO_MM))
        made = made.translate((0, 0, shape.low * TO_MM))
    elif isinstance(shape, solids.Ball):
        made = Solid.make_sphere(shape.radius * TO_MM)
    else:
        made = _under(shape)
    return made.moved(_location(solids.relative(shape.frame, frame)))


def _solid(solid: Solid) -> Any:
    from build123d import Compound

    whole, *more = (_shape(shape, solid.frame) for shape in solid.added)
    whole = whole.fuse(*more) if more else whole
    for shape in solid.cut:
        whole = whole.cut(_shape(shape, solid.frame))
        whole = Compound(whole) if isinstance(whole, list) else whole
    return whole


def main() -> None:
    from build123d import Compound, export_step

    sys.stdin.read()
    folder, links = Path(sys.argv[1]), []
    job = pickle.loads((folder / "job").read_bytes())
    for link, every in job.items():
        children = []
        for label, solid, frame, file in every:
            shape = _solid(solid)
            shape.label = label
            if file:
                export_step(shape, folder / file)
            children.append(shape.moved(_location(frame)))
        links.append(Compound(children=children, label=link))
    export_step(Compound(children=links, label="kit"), folder / "assembly.step")


if __name__ == "__main__":
    main()
