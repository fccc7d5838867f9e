"""A design against its robot's true meshes, by Coal: with_coal.py ROBOT.urdf DESIGN.toml

Pinocchio reads the meshes, the referee places the links, and clearance.py gives the solids that the
design adds. sbfast only turns the design into its file's tables.
"""

import itertools
import sys
import tomllib
from pathlib import Path
from typing import NamedTuple

import coal
import numpy as np
import pinocchio as pin

import sbfast
from clearance import Added, Assembly, joining_gaps, must_clear, norm, unit
from sbfast.io.save import to_text


class Verdict(NamedTuple):
    contacts: dict[str, int]  # for each pair that touches, in how many poses
    floating: float  # the widest gap by which a piece fails to be joined to its link


class Placed(NamedTuple):
    """A Coal geometry in every pose, with the sphere around it."""

    name: str
    body: str | None
    geometries: list
    places: list
    centres: np.ndarray
    reach: np.ndarray


def placed(name, body, geometries, turns, origins):
    for geometry in {id(each): each for each in geometries}.values():
        geometry.computeLocalAABB()
    places = [coal.Transform3s(*each) for each in zip(turns, origins, strict=True)]
    centres = origins + np.einsum("pij,pj->pi", turns, [x.aabb_center for x in geometries])
    reach = np.array([x.aabb_radius for x in geometries])
    return Placed(name, body, geometries, places, centres, reach)


def turned_to(z, x=None):
    """Rotations with these last columns, and these first ones where they matter."""
    z = np.where(norm(z) > 0, unit(z), [0, 0, 1])
    x = unit(np.cross(z, np.eye(3)[np.abs(z).argmin(axis=1)]) if x is None else x)
    return np.stack([x, np.cross(z, x), z], axis=2)


def primitives(solid):
    """A plate's leg is a box with a cylinder at each end."""
    name, along, middle = solid[:2], solid.b - solid.a, (solid.a + solid.b) / 2
    count, lengths = len(along), norm(along)[:, 0]
    if solid.is_capsule:
        capsules = [coal.Capsule(solid.radius, length) for length in lengths]
        return [placed(*name, capsules, turned_to(along), middle)]
    if solid.axes is not None:
        box = coal.Box(*np.abs(solid.axes[0] @ along[0]))
        return [placed(*name, [box] * count, solid.axes.mT, middle)]
    discs = [coal.Cylinder(solid.radius, 2 * solid.half)] * count
    found = [placed(*name, discs, turned_to(solid.normal), solid.a)]
    if lengths[0]:
        box = coal.Box(lengths[0], 2 * solid.radius, 2 * solid.half)
        found.append(placed(*name, discs, turned_to(solid.normal), solid.b))
        found.append(placed(*name, [box] * count, turned_to(solid.normal, along), middle))
    return found


def meshes(urdf, design, at):
    model = pin.buildModelFromUrdf(str(urdf))
    packages = [str(folder) for folder in Path(urdf).resolve().parents]
    solid, seen = (
        pin.buildGeomFromUrdf(model, str(urdf), kind, package_dirs=packages).geometryObjects
        for kind in (pin.COLLISION, pin.VISUAL)
    )
    covered = {mesh.parentFrame for mesh in solid}
    for mesh in [*solid, *(own for own in seen if own.parentFrame not in covered)]:
        frame = model.frames[mesh.parentFrame]
        link = frame.name if frame.name in design.links else "ground"
        local = frame.placement.inverse() * mesh.placement
        columns = [at(link, axis) - at(link, [0, 0]) for axis in local.rotation.T]
        origins = at(link, local.translation)
        geometries = [mesh.geometry] * len(origins)
        yield placed(link, design.body(link), geometries, np.stack(columns, axis=2), origins)


def in_pose(pose, one, other):
    return one.geometries[pose], one.places[pose], other.geometries[pose], other.places[pose]


def touching(one, other, wanted=True):
    """In each pose that is wanted."""
    hits = wanted & (norm(one.centres - other.centres)[:, 0] <= one.reach + other.reach)
    request = coal.CollisionRequest()
    for pose in np.flatnonzero(hits):
        hits[pose] = coal.collide(*in_pose(pose, one, other), request, coal.CollisionResult()) > 0
    return hits


def apart(one, other):
    if one.body != other.body:
        return np.inf
    return coal.distance(*in_pose(0, one, other), coal.DistanceRequest(), coal.DistanceResult())


def judge_on_meshes(urdf, design, poses=600):
    """In those of so many random poses that the bare robot can take.

    Coal sees a mesh as its surface, so what lies wholly inside a link touches nothing.
    """
    design = Assembly(tomllib.loads(to_text(design)))
    at = design.place(design.poses(poses))
    ground = [shape for shape in design.shapes(at, covers=False) if shape.name == "ground"]
    robot = [*meshes(urdf, design, at), *(x for shape in ground for x in primitives(shape))]
    free = design.free(robot, touching, len(robot[0].places))
    assert free.any(), "the bare robot hits itself in every pose"

    added = Added(design, at)
    solids = {solid.name: primitives(solid) for solid in added.solids}
    pairs = [(solids[one.name], solids[other.name]) for one, other in added.pairs()]
    for solid, mesh in itertools.product(added.solids, robot):
        if must_clear(solid, mesh) or solid.name.startswith("spring"):  # a cable along its link too
            pairs.append((solids[solid.name], [mesh]))
    contacts = {}
    for one, other in pairs:
        hits = np.any([touching(*pair, free) for pair in itertools.product(one, other)], axis=0)
        if hits.any():
            key = f"{one[0].name} | {other[0].name}"
            contacts[key] = contacts.get(key, False) | hits

    parts = {
        name: [x for leg in own for x in solids[leg.name]] for name, own in added.pieces.items()
    }
    parts |= {index: [mesh] for index, mesh in enumerate(robot)}

    def between(piece, other):
        return min(apart(*pair) for pair in itertools.product(parts[piece], parts[other]))

    gaps = joining_gaps(added.pieces, range(len(robot)), between)
    counts = {key: int(hits.sum()) for key, hits in contacts.items()}
    return Verdict(counts, max(gaps.values(), default=0.0))


if __name__ == "__main__":
    print(judge_on_meshes(sys.argv[1], sbfast.load(sys.argv[2])))
