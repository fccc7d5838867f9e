"""Everything about a mechanism's room that does not depend on the design."""

from collections.abc import Sequence
from functools import cached_property, partial
from itertools import product

import numpy as np

from sbfast.assess.assembly import Assembly
from sbfast.hardware import fingertips, plates
from sbfast.hardware.carriers import Carrier
from sbfast.hardware.clear_room import ClearRoom
from sbfast.hardware.envelopes import envelopes
from sbfast.hardware.floor import Floor
from sbfast.hardware.obstacles import Obstacles
from sbfast.hardware.reach import Layers, Reach
from sbfast.hardware.seats import Seats, in_frame, in_line, seats_on, skin_of
from sbfast.hardware.sections import LEAST_ROD
from sbfast.kernels import collision
from sbfast.mechanics.distances import Indices, Mask
from sbfast.mechanics.kinematics import Poses
from sbfast.mechanics.room import room_of
from sbfast.mechanics.surface import areas_and_normals, bounds_of, spread_over
from sbfast.model import boxes
from sbfast.model.mechanism import Mechanism
from sbfast.model.values import Array
from sbfast.optimise.rig import joined_poses

_STEPS_IN_A_REACH, _MOST_STEPS = 34, 100
_FINEST = 1.1  # gaps: a finer step would find little more room
_MOST_CELLS = 400_000  # of one link; larger boxes get coarser cells
_FARTHEST = 2.5  # reaches from a link's shapes; no hardware is laid out beyond
_SEAT_WITHIN = 0.6  # reaches from a link's box
_LESSON = 0.6  # steps more than the gap, around a pose in which the judge saw a collision
_NEAR_HANDS = (3000, 6000)  # poses drawn near those in which a hand is at a link, in two rounds
_ROUNDS, _CHILDREN, _KEPT = 4, 5000, 700  # of poses with a fingertip at the clear room's edge
_FINELY, _SETTLED = 0.5, 400  # their share of the usual nudge; and cells too few for another round
_NEAR_LESSONS = 800  # poses drawn near those of a lesson
_FIRST_LESSONS = 24  # of those, in which pieces are tested against each other
_NUDGE, _ANYWHERE = 0.04, 0.2  # of a range; and the share of joints that are put anywhere in theirs
_POCKET = 0.01  # of a link's box: plates that reach no more are shut in
_FEET = LEAST_ROD * 1.5 ** np.arange(9)  # diameters of rod for which a seat is tried
_SURFACE_POINTS = 150
_RIM = 5  # steps around a box, for the plate around a hole on its edge


class Survey:
    """A carrier's room is swept when it is first asked for.

    `gap` is what hardware keeps, in all of `poses`. `radius` is that of a typical spacer.
    """

    def __init__(
        self,
        mechanism: Mechanism,
        carriers: Sequence[Carrier],
        poses: Poses,
        gap: float,
        radius: float,
    ) -> None:
        self.mechanism, self.carriers, self.gap, self.radius = mechanism, carriers, gap, radius
        self.reach, self._assembly = boxes.reach(mechanism), Assembly(mechanism)
        self.skins = [in_frame(skin_of(mechanism, poses, own.body), own) for own in carriers]
        self._bounds = [self._bounds_of(*own) for own in zip(carriers, self.skins, strict=True)]
        volume = max(np.ptp(own, axis=0).prod() for own in self._bounds)
        finest = min(_FINEST * gap, self.reach / _STEPS_IN_A_REACH)
        self.step = step = max(
            finest, self.reach / _MOST_STEPS, float(np.cbrt(volume / _MOST_CELLS))
        )
        self._bounds = [own + _RIM * step * np.array([[-1], [1]]) for own in self._bounds]
        boxed, linked = np.vstack(self._bounds), np.vstack([bounds_of(x) for x in self.skins])
        self.layers = Layers.within(bounds_of(boxed)[:, 2], bounds_of(linked)[:, 2], step)
        self._rooms: dict[int, ClearRoom] = {}
        self._seats: dict[int, Seats] = {}
        self._hands = envelopes(mechanism, poses, [own.body for own in carriers], self.reach)
        self.floor = Floor(mechanism, poses, gap)
        self._reaches: dict[int, Reach] = {}
        self._surfaces = [
            own.to_link(_spread(skin)) for own, skin in zip(carriers, self.skins, strict=True)
        ]
        self.plates_tested: dict[bytes, bool] = {}  # in the poses that are known so far
        self.poses = poses
        self._for_hands = self._with_a_hand_near()
        self.obstacles = self._obstacles(poses, *self._for_hands)

    def _with_a_hand_near(self) -> list[Poses]:
        """Only the hand itself shows what it sweeps beside a link, and only in very many poses."""
        near, found = self.poses.driven[self._hand_is_near(self.poses)], []
        for count in _NEAR_HANDS if len(near) else ():
            poses = self._varied(near, count)
            found.append(self._free(poses.take(np.flatnonzero(self._hand_is_near(poses)))))
            near = np.vstack([near, found[-1].driven])
        return found

    def _follow_hands(self, room: ClearRoom) -> None:
        """Sweep it with ever more poses in which a fingertip is at its edge, and keep them."""
        carrier, seats = self.carriers[room.index], self._seats[room.index].points
        if not (self._for_hands and len(seats)):
            return

        def at_the_edge(poses: Poses) -> Poses:
            depths = fingertips.depths(room, carrier, seats, self._hands, poses)
            return poses.take(np.argsort(-depths, kind="stable")[: min((depths > 0).sum(), _KEPT)])

        parents, found = at_the_edge(joined_poses(*self._for_hands)).driven, []
        for _ in range(_ROUNDS if len(parents) else 0):
            poses = self._free(at_the_edge(self._varied(parents, _CHILDREN, _FINELY)))
            found += [poses] if len(poses) else []
            if not len(poses) or room.sweep(self._obstacles(poses)) < _SETTLED:
                break
            parents = np.vstack([poses.driven, parents])[:_KEPT]
        if found:
            self.poses = joined_poses(self.poses, *found)
            self.obstacles = self._obstacles(self.poses, *self._for_hands)

    def _hand_is_near(self, poses: Poses) -> Mask:
        near = np.zeros(len(poses), bool)
        for hand, (row, carrier) in product(self._hands, enumerate(self.carriers)):
            near |= hand.touches(poses, carrier.body, self._surfaces[row])
        return near

    def _free(self, poses: Poses) -> Poses:
        return poses.take(np.flatnonzero(room_of(self.mechanism).free(poses)))

    def _obstacles(self, poses: Poses, *for_hands: Poses) -> Obstacles:
        every = joined_poses(poses, *for_hands)
        return Obstacles(
            self._assembly, self._hands, self.carriers, self._surfaces, every, len(poses)
        )

    def _varied(self, driven: Array, count: int, by: float = 1.0) -> Poses:
        """Poses near these, with some joints anywhere: a near miss seldom depends on them all."""
        kinematics, random = self.poses.kinematics, np.random.default_rng(len(driven))
        near = driven[random.permutation(count) % len(driven)]
        near = near + (kinematics.high - kinematics.low) * random.normal(0, by * _NUDGE, near.shape)
        anywhere = kinematics.spread(random.random(near.shape))
        near = np.where(random.random(near.shape) < by * _ANYWHERE, anywhere, near)
        return kinematics.poses(near.clip(kinematics.low, kinematics.high))

    def _bounds_of(self, carrier: Carrier, skin: Array) -> Array:
        """Its box, and as much of its link as could seat what reaches into that."""
        link = bounds_of(skin)
        around = np.array([[-1], [1]]) * self.reach
        box = carrier.extent.clip(*(link + _FARTHEST * around))
        link = link.clip(*(box + _SEAT_WITHIN * around))
        return np.array([np.minimum(box[0], link[0]), np.maximum(box[1], link[1])])

    def screw_holes_on(self, carrier: int) -> Array:
        """Those that the file names, in the carrier's frame. If it has any, they are its seats."""
        mechanism, own, heads = self.mechanism, self.carriers[carrier], self.mechanism.rigid_heads
        turn, origin = self.poses.rotation[own.body, 0], self.poses.origin[own.body, 0]
        places = [
            (self.poses.point(body, hole.at)[0] - origin) @ turn
            for hole in mechanism.screw_holes
            if heads[body := mechanism.body(hole.link)] == heads[own.body]
        ]
        return own.from_link(np.reshape(places, (-1, 3)))

    def _seats_of(self, carrier: int, flat: bool) -> Seats:
        if count := len(named := self.screw_holes_on(carrier)):
            return Seats(named, np.tile([0.0, 0.0, 1.0], (count, 1)), np.ones(count))
        step = self.step if flat else 2 * self.step
        seats = seats_on(self.skins[carrier], self._bounds[carrier], step, self.radius, flat)
        extent = self.carriers[carrier].extent
        return in_line(seats, self.skins[carrier], extent, step) if flat else seats

    def is_boxed(self, carrier: int) -> bool:
        """Whether its box is stated. If not, a coil's anchor may lie outside it."""
        stated = boxes.stated(self.mechanism)[self.carriers[carrier].body]
        return bool(stated) or self.mechanism.limits.margin is not None

    def above_the_floor(self, carrier: int, points: Array) -> Mask:
        return self.floor.is_above(self.carriers[carrier], points)

    def room_on(self, carrier: int) -> ClearRoom:
        if carrier not in self._rooms:
            self._rooms[carrier] = ClearRoom(carrier, self._bounds[carrier], self.step, self.gap)
            self._rooms[carrier].sweep(self.obstacles)
            self._seats[carrier] = self._seats_of(carrier, flat=True)
            self._follow_hands(self._rooms[carrier])
        return self._rooms[carrier]

    def has_a_way_out(self, carrier: int) -> bool:
        return bool(np.isfinite(self.reach_on(carrier).cheapest).mean() > _POCKET)

    def reach_on(self, carrier: int) -> Reach:
        if carrier not in self._reaches:
            room, seats = self.room_on(carrier), self._seats[carrier]
            exact = partial(plates.have_room_finely, self.obstacles, self.gap)
            self._reaches[carrier] = Reach(room, seats, self.layers, self.radius, self.reach, exact)
        return self._reaches[carrier]

    @cached_property
    def rod_seats(self) -> list[tuple[Seats, Array]]:
        """For each carrier; with the thickest rod whose foot no other link would meet there."""
        each = [self._seats_of(index, flat=False) for index in range(len(self.carriers))]
        return [(own, self._thickest_feet(index, own.points)) for index, own in enumerate(each)]

    def _thickest_feet(self, carrier: int, points: Array) -> Array:
        feet, thickest = np.zeros(len(points), collision.SEGMENT), np.zeros(len(points))
        feet["carriers"], feet["ends"] = carrier, points[:, None]
        met = self.obstacles.encounters((carrier,), ~self.obstacles.of_link(carrier))
        free = np.arange(len(points))
        for diameter in _FEET:
            feet["radius"] = diameter / 2 + self.gap
            free = free[~collision.blocked(self.obstacles.scene, met, feet[free])]
            thickest[free] = diameter
        return thickest

    def keep_clear_in(self, driven: Array, bodies: Indices) -> None:
        """Take up these poses, and others like them. In each, those `bodies` came too near."""
        poses = joined_poses(
            self.poses.kinematics.poses(driven), self._free(self._varied(driven, _NEAR_LESSONS))
        )
        seen, alike = self._obstacles(poses.take(slice(len(driven)))), self._obstacles(poses)
        heads = np.array(self.mechanism.rigid_heads)
        for index, room in self._rooms.items():
            # Only what came too near is given a wider berth, or it would close every narrow way.
            met = heads[bodies[(heads[bodies] == heads[self.carriers[index].body]).any(axis=1)]]
            culprits = np.isin(heads[seen.bodies], met).all(axis=1)
            if room.sweep(seen, culprits, _LESSON) + room.sweep(alike):
                self._reaches.pop(index, None)
        # Pieces meet each other only in the first poses, which must still span the ranges.
        first, rest = poses.take(slice(_FIRST_LESSONS)), poses.take(slice(_FIRST_LESSONS, None))
        self.poses = joined_poses(first, self.poses, rest)
        self.plates_tested.clear()
        self.obstacles = self._obstacles(self.poses, *self._for_hands)


def _spread(skin: Array) -> Array:
    return spread_over(skin, areas_and_normals(skin)[0] + 1e-300, _SURFACE_POINTS)[0]
