"""Where in the joints' ranges each cable comes nearest to leaving its pulleys."""

from collections.abc import Iterator
from functools import partial

from sbfast.mechanics.extremes import greatest
from sbfast.mechanics.kinematics import Poses
from sbfast.mechanics.transmission import path_of, unseated
from sbfast.model.balancers import Spring
from sbfast.model.mechanism import Mechanism
from sbfast.model.values import Array
from sbfast.support.errors import InputError


def worst_seating(mechanism: Mechanism, poses: Poses) -> Iterator[tuple[int, float, Array]]:
    """For each spring with a round pulley: its row, the most that it is `unseated`, and the
    driven values that are worst for each way of leaving."""
    for row, spring in enumerate(mechanism.springs):
        if any(pulley.radius for pulley in spring.via):
            most, driven = greatest(poses, partial(_unseated, mechanism, spring))
            yield row, float(most.max()), driven


def off_pulleys(mechanism: Mechanism, poses: Poses) -> list[str]:
    """The cables that leave a pulley somewhere in the joints' ranges, in words."""
    worst = worst_seating(mechanism, poses)
    return [f"the cable of spring {row + 1} leaves a pulley" for row, most, _ in worst if most >= 0]


def require_seated(mechanism: Mechanism, poses: Poses) -> None:
    """For a job that has no meaning unless each cable takes the route that it is given."""
    if off := off_pulleys(mechanism, poses):
        raise InputError(
            f"{off[0]} within the joints' ranges; move the pulley, or reverse its axis"
        )


def _unseated(mechanism: Mechanism, spring: Spring, poses: Poses) -> Array:
    return unseated(spring, path_of(mechanism, spring, poses))
