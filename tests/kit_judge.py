"""A kit on its robot's true meshes: kit_judge.py DESIGN.toml KIT/robot.xml ROBOT.urdf

It takes only the joints' ranges and the boxes on the ground from the design, which must have no
payload and no locked joint. MuJoCo gives the loads and places what was added: the geoms, or the
bodies, whose names start with `sbfast_`, and the visible tendons. Pinocchio and Coal give the
robot.

  peak_left   the largest static joint load, over the bare robot's
  by_joint    the same for each joint that bears a fiftieth of the peak
  added_mass  in kg
  poses       how many of the poses drawn the bare robot can take
  blocked     the share of those in which something added touches the robot, or another link's part
  floating    added solids that no chain of solids joins to their link's surface, with the gap in m
"""

import itertools
import json
import sys
import tomllib
from pathlib import Path

import coal
import mujoco
import numpy as np
import pinocchio as pin

from referee import Design, vector

TOUCH = 5e-4


def place(rotation, origin):
    return coal.Transform3s(np.reshape(rotation, (3, 3)), origin)


def hits(one, other):
    result = coal.CollisionResult()
    coal.collide(*one[1:], *other[1:], coal.CollisionRequest(), result)
    return result.isCollision()


def apart(one, other):
    return coal.distance(*one[1:], *other[1:], coal.DistanceRequest(), coal.DistanceResult())


def solid(model, geom):
    kinds, size = mujoco.mjtGeom, model.geom_size[geom]
    kind = kinds(model.geom_type[geom])
    if kind != kinds.mjGEOM_MESH:
        round_ = {kinds.mjGEOM_CAPSULE: coal.Capsule, kinds.mjGEOM_CYLINDER: coal.Cylinder}
        if kind in round_:
            return round_[kind](size[0], 2 * size[1])
        return coal.Box(*(2 * size)) if kind == kinds.mjGEOM_BOX else coal.Sphere(size[0])
    mesh = model.mesh(model.geom_dataid[geom])
    vertices = model.mesh_vert[mesh.vertadr[0] :][: mesh.vertnum[0]].astype(float)
    faces = model.mesh_face[mesh.faceadr[0] :][: mesh.facenum[0]].astype(np.int64)
    tree = coal.BVHModelOBBRSS()
    tree.beginModel(len(faces), len(vertices))
    tree.addVertices(vertices)
    tree.addTriangles(faces)
    tree.endModel()
    return tree


def cables(model, data):
    for tendon in np.flatnonzero(model.tendon_rgba[:, 3] > 0):
        points = data.wrap_xpos.reshape(-1, 3)[data.ten_wrapadr[tendon] :][
            : data.ten_wrapnum[tendon]
        ]
        for start, end in itertools.pairwise(points):
            turn = pin.Quaternion.FromTwoVectors(
                np.array([0.0, 0, 1]), end - start + 1e-12
            ).matrix()
            rod = coal.Capsule(model.tendon_width[tendon], float(np.linalg.norm(end - start)))
            yield None, rod, place(turn, (start + end) / 2)


def floating(names, added, robot):
    held, loose = list(robot), dict(zip(names, added, strict=True))
    while True:
        gaps = {
            name: min((apart(x, y) for y in held if y[0] == x[0]), default=np.inf)
            for name, x in loose.items()
        }
        if not (joined := [name for name, gap in gaps.items() if gap < TOUCH]):
            return {name: round(gap, 4) for name, gap in gaps.items() if gap < np.inf}
        held += [loose.pop(name) for name in joined]


def judge_kit(design, mjcf, urdf, poses=600, prefix="sbfast_"):
    robot = pin.buildModelFromUrdf(str(urdf))
    folders = [str(x) for x in Path(urdf).resolve().parents]
    parts = list(
        pin.buildGeomFromUrdf(robot, str(urdf), pin.COLLISION, package_dirs=folders).geometryObjects
    )
    state, model = robot.createData(), mujoco.MjModel.from_xml_path(str(mjcf))
    data, linkage, joints = mujoco.MjData(model), Design(design), list(robot.names)[1:]
    q = linkage.poses(poses)
    values = {
        x.get("joint_name", name): linkage.joint_values(x, q) for name, x in linkage.links.items()
    }

    def moved_by(body):
        body = model.body(model.body_weldid[body])
        return robot.getJointId(model.joint(body.jntadr[0]).name) if body.jntnum[0] else 0

    labels = [
        (model.geom(i).name, model.body(body).name) for i, body in enumerate(model.geom_bodyid)
    ]
    geoms = [i for i, own in enumerate(labels) if any(name.startswith(prefix) for name in own)]
    if not geoms:
        sys.exit(f"the model has no geom or body whose name starts with {prefix}")
    solids = [(moved_by(model.geom_bodyid[i]), solid(model, i)) for i in geoms]
    boxes = [
        (vector(x["min"]), vector(x["max"]))
        for x in design.get("shape", [])
        if x["link"] == "ground" and "min" in x
    ]
    fixed = [
        (0, coal.Box(*(high - low)), place(np.eye(3), (low + high) / 2)) for low, high in boxes
    ]

    before, after, scenes = [], [], []
    for row in np.hstack([values[name] for name in joints]):
        for name, value in zip(joints, row, strict=True):
            data.joint(name).qpos = value
        mujoco.mj_forward(model, data)
        full = np.concatenate(
            [
                [np.cos(x), np.sin(x)] if j.nq == 2 else [x]
                for j, x in zip(list(robot.joints)[1:], row, strict=True)
            ]
        )
        before.append(pin.computeGeneralizedGravity(robot, state, full).copy())
        after.append(
            [(data.joint(name).qfrc_bias - data.joint(name).qfrc_passive)[0] for name in joints]
        )
        pin.forwardKinematics(robot, state, full)
        frames = [state.oMi[x.parentJoint] * x.placement for x in parts]
        own = [
            (x.parentJoint, x.geometry, place(at.rotation, at.translation))
            for x, at in zip(parts, frames, strict=True)
        ]
        added = [
            (*each, place(data.geom_xmat[i], data.geom_xpos[i]))
            for each, i in zip(solids, geoms, strict=True)
        ]
        scenes.append((own + fixed, added, list(cables(model, data))))

    free = np.ones(len(scenes), bool)
    for (i, one), (j, other) in itertools.combinations(enumerate(scenes[0][0]), 2):
        low, high = sorted((one[0], other[0]))
        if low != high and robot.parents[high] != low:
            hit = np.array([hits(own[i], own[j]) for own, _, _ in scenes])
            free &= ~hit | (hit.mean() > 0.5)
    blocked = [
        any(
            x[0] != y[0] and hits(x, y)
            for x, y in [*itertools.product(added + lines, own), *itertools.combinations(added, 2)]
        )
        for own, added, lines in itertools.compress(scenes, free)
    ]
    before, after = np.abs(before).max(axis=0), np.abs(after).max(axis=0)
    return {
        "peak_left": after.max() / before.max(),
        "by_joint": {
            name: round(y / x, 3)
            for name, x, y in zip(joints, before, after, strict=True)
            if x > before.max() / 50
        },
        "added_mass": model.body_mass[model.body_weldid > 0].sum() - pin.computeTotalMass(robot),
        "poses": int(free.sum()),
        "blocked": float(np.mean(blocked)),
        "floating": floating(
            [f"{labels[i][1]}/{labels[i][0] or i}" for i in geoms], scenes[0][1], scenes[0][0]
        ),
    }


if __name__ == "__main__":
    print(
        json.dumps(
            judge_kit(tomllib.loads(Path(sys.argv[1]).read_text()), *sys.argv[2:4]), indent=2
        )
    )
