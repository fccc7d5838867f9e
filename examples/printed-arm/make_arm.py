"""Write arm.urdf and its meshes: a printed arm on a column, with a servo in each joint.

Run it with Python. It needs trimesh, which comes with the extra `robots`. Sizes are in mm.
"""

from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
import trimesh
from manifold3d import CrossSection, Manifold

HERE = Path(__file__).parent
PRINTED = 800.0  # kg/m^3: PLA with thick walls and sparse infill
SIDES = 32
TONGUE, CHEEK, PLAY = 30.0, 7.0, 1.0  # each joint is a tongue between two cheeks
FORK = TONGUE + 2 * (PLAY + CHEEK)


def disc(x: float, z: float, radius: float) -> CrossSection:
    return CrossSection.circle(radius, SIDES).translate((x, z))


def box(low: tuple[float, ...], high: tuple[float, ...]) -> Manifold:
    return Manifold.cube(tuple(np.subtract(high, low))).translate(low)


def slab(outline: CrossSection, width: float) -> Manifold:
    """An outline in x and z, as wide as this along y."""
    return outline.extrude(width).translate((0, 0, -width / 2)).rotate((90, 0, 0))


def base() -> Manifold:
    foot = Manifold.cylinder(8, 70, 70, 2 * SIDES)
    return foot + Manifold.cylinder(50, 52, 42, 2 * SIDES)


def turret() -> Manifold:
    block = CrossSection.square((68, 20)).translate((-36, 4))
    post = (block + disc(0, 300, 22)).hull()
    return Manifold.cylinder(9, 42, 42, 2 * SIDES).translate((0, 0, 1)) + slab(post, TONGUE)


def upper_arm() -> Manifold:
    outline = (disc(0, 0, 24) + disc(220, 0, 19)).hull()
    half = TONGUE / 2 + PLAY
    forks = box((-30, -half, -30), (50, half, 30)) + box((175, -half, -30), (250, half, 30))
    window = box((62, -half, -30), (163, half, 30))
    return slab(outline, FORK) - forks - window


def forearm() -> Manifold:
    outline = (disc(0, 0, 18) + disc(200, 0, 14)).hull()
    half = TONGUE / 2 - 5
    return slab(outline, TONGUE) - box((165, -half, -30), (230, half, 30))


def hand() -> Manifold:
    neck = slab((disc(0, 0, 12) + disc(28, 0, 10)).hull(), TONGUE - 12)
    palm = box((24, -22, -11), (42, 22, 11))
    finger = (box((42, 12, -9), (43, 22, 9)) + box((84, 9, -4), (85, 13, 4))).hull()
    return neck + palm + finger + finger.mirror((0, 1, 0))


# Each link, with the mass of the servo that it carries and where that lies.
LINKS = {
    "base": (base(), 0.07, (0, 0, 25)),
    "turret": (turret(), 0.07, (0, 0, 290)),
    "upper_arm": (upper_arm(), 0.0, (0, 0, 0)),
    "forearm": (forearm(), 0.11, (85, 0, 0)),
    "hand": (hand(), 0.05, (33, 0, 0)),
}
# Each joint's place on the link before, its axis, and its range in degrees.
JOINTS = {
    "yaw": ((0, 0, 50), "0 0 1", (-150, 150)),
    "shoulder": ((0, 0, 300), "0 -1 0", (-10, 75)),
    "elbow": ((220, 0, 0), "0 -1 0", (-120, -10)),
    "wrist": ((200, 0, 0), "0 -1 0", (-80, 80)),
}


def text(values: object) -> str:
    return " ".join(f"{round(value, 9) + 0.0:.5g}" for value in np.ravel(values))


def add_link(robot: Element, name: str, solid: Manifold, servo: float, at: tuple) -> None:
    made = solid.to_mesh()
    mesh = trimesh.Trimesh(made.vert_properties[:, :3], made.tri_verts)
    mesh.export(HERE / "meshes" / f"{name}.stl")
    mesh.apply_scale(1e-3)
    mesh.density = PRINTED
    mass = mesh.mass + servo
    apart = np.array(at) / 1000 - mesh.center_mass
    centre = mesh.center_mass + apart * servo / mass
    spread = mesh.mass * servo / mass * (apart @ apart * np.eye(3) - np.outer(apart, apart))
    tensor = mesh.moment_inertia + spread
    terms = {f"i{'xyz'[i]}{'xyz'[k]}": text(tensor[i, k]) for i in range(3) for k in range(i, 3)}

    link = SubElement(robot, "link", name=name)
    inertial = SubElement(link, "inertial")
    SubElement(inertial, "origin", xyz=text(centre))
    SubElement(inertial, "mass", value=text(mass))
    SubElement(inertial, "inertia", terms)
    for tag in ("visual", "collision"):
        geometry = SubElement(SubElement(link, tag), "geometry")
        SubElement(geometry, "mesh", filename=f"meshes/{name}.stl", scale="0.001 0.001 0.001")


def main() -> None:
    robot, names = Element("robot", name="Printed arm"), list(LINKS)
    for name, link in LINKS.items():
        add_link(robot, name, *link)
    for index, (name, (origin, axis, degrees)) in enumerate(JOINTS.items()):
        lower, upper = map(text, np.radians(degrees))
        joint = SubElement(robot, "joint", name=name, type="revolute")
        SubElement(joint, "parent", link=names[index])
        SubElement(joint, "child", link=names[index + 1])
        SubElement(joint, "origin", xyz=text(np.array(origin) / 1000))
        SubElement(joint, "axis", xyz=axis)
        SubElement(joint, "limit", lower=lower, upper=upper, effort="2", velocity="4")
    indent(robot)
    note = "<!-- Written by make_arm.py. -->"
    (HERE / "arm.urdf").write_text(f"{note}\n{tostring(robot, encoding='unicode')}\n")


if __name__ == "__main__":
    main()
