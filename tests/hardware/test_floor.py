"""Hardware on a robot stays above the table that its file leaves out."""

import numpy as np

import sbfast
from helpers import example
from robot_helpers import example_robot
from sbfast.hardware.carriers import Carriers
from sbfast.hardware.floor import Floor
from sbfast.mechanics.room import room_of
from sbfast.search.shaping import shaped


def floor_and_carriers(mechanism, *links):
    poses = room_of(mechanism).sample()[0]
    box = sbfast.Box((-9, -9, -9), (9, 9, 9))
    carriers = Carriers(mechanism, poses, [box] * len(mechanism.body_names), 1.0)
    rows = [carriers.alone(mechanism.body(link)).first for link in links]
    return Floor(mechanism, poses, 0.003), *(carriers.each[row] for row in rows)


def test_a_tail_behind_the_shoulder_may_be_as_long_as_the_shoulder_is_high():
    robot = shaped(sbfast.load(example_robot("ur5_robot")))
    floor, upper_arm = floor_and_carriers(robot, "upper_arm_link")
    # The shoulder is 89 mm above the foot, and the arm runs along its link's z.
    tails = upper_arm.from_link(np.array([[0, 0, -0.07], [0, 0, -0.11]]))
    assert floor.is_above(upper_arm, tails).tolist() == [True, False]
    assert not floor.is_level(upper_arm)


def test_a_mechanism_without_meshes_has_no_floor_but_a_level_turret():
    floor, turret = floor_and_carriers(shaped(example("desk-arm-shapes")), "turret")
    assert floor.is_above(turret, np.array([[0.0, 0.0, -5.0], [5.0, 5.0, 0.0]])).all()
    assert floor.is_level(turret)
