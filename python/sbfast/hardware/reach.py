"""For each layer, the cheapest way from a link's surface to a plate under each point of it.

A way has four points: its seat, the top of the spacer on that seat, the far end of a first plate
there, and the top of a second spacer on that. Most need no step, and their middle points are the
seat itself. The last plate runs straight from the fourth point to the hole.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sbfast.hardware.clear_room import ClearRoom, squared_distances
from sbfast.hardware.plates import Plates
from sbfast.hardware.seats import Seats
from sbfast.hardware.sections import EDGE
from sbfast.mechanics.distances import Indices, Mask
from sbfast.model.values import Array

# What a way costs, in lengths of spacer. A plate bends more, and a step is two more parts.
PLATE_COST, STEP_COST_IN_REACHES, BARE_SEAT_COST_IN_REACHES = 1.3, 0.5, 0.4
# A seat that has no room for a spacer so much stouter than the typical one often fails.
_STOUTER, TIGHT_COST_IN_REACHES = 2.4, 1.0
_TWISTED_COST = 4.0  # more for a first plate, which the second spacer twists
_LEAST_RISE = 0.1  # steps: the shortest spacer is a pad under a plate that lies all but flush
_SECOND_SPACER = 1.3  # over the first, as it is the longer
_SHORT, _TESTED = 7, 96  # of a first plate: its length in its radii, and how many of a layer
_FIRST_SHEETS = ((1.2, 0.5), (1.9, 0.0))  # thicknesses in a spacer's radii, and how tight each is
_LEAST_COVER = 0.25  # of a spacer's foot; a slender rod gives about this much
_OFF_THE_SEAT = 1.6  # steps, within which a spacer is among its own link's cells
_ALL_BUT = 0.97  # of the most points that plates reach in any layer
_ALIKE = 2  # layers with the same room, by the last of which any useful step has been taken
_STRIDE = 2  # cells between the points of the lattice
_SEATS, _LANDINGS, _TRIED = 96, 48, 3  # sources of each kind in a layer, and tried for each point


class Layers(NamedTuple):
    """The side to which each faces, and the height of its plates' inner face. Nearest first."""

    sides: Array
    heights: Array

    @classmethod
    def within(cls, bounds: Array, links: Array, step: float) -> "Layers":
        """They lie closer between the heights `links`, where slots are narrow."""
        levels = np.arange(np.floor(bounds[0] / step), np.ceil(bounds[1] / step) + 1)
        beside = (levels > links[0] / step - _STRIDE) & (levels < links[1] / step + _STRIDE)
        levels = levels[beside | (levels % _STRIDE == 0)]
        sides = np.repeat([1.0, -1.0], len(levels))
        return cls(sides, (np.concatenate([levels, levels[::-1]]) - sides / 2) * step)

    def to_rise(self, layers: Indices, by: Array) -> Indices:
        """How many layers further out each must go. It may be past the last on its side."""
        outwards = self.sides * self.heights
        ordered = outwards + (self.sides < 0) * 2 * np.ptp(outwards)
        return np.asarray(np.searchsorted(ordered, ordered[layers] + by) - layers)


class Reach:
    """`ways` is (layers, sources, 4, 3). `source` and `cost` are (layers, points of the lattice).

    The cost is infinite where no plate of this `radius` gets.
    """

    def __init__(
        self,
        room: ClearRoom,
        seats: Seats,
        layers: Layers,
        radius: float,
        reach: float,
        have_room: Callable[[Plates], Mask],
    ) -> None:
        self.room, self.layers, self._reach, self._have_room = room, layers, reach, have_room
        self._post, self._radius = radius, radius + EDGE
        self._across = (room.shape[:2] + _STRIDE - 1) // _STRIDE
        self._lattice = (
            room.low[:2] + _STRIDE * room.step * np.indices(self._across).reshape(2, -1).T
        )
        count = len(layers.sides)
        self.ways = np.zeros((count, _SEATS + _LANDINGS, 4, 3))
        self.source = np.zeros((count, len(self._lattice)), np.intp)
        self.cost = np.full(self.source.shape, np.inf)
        self.seats: list[Array] = [np.zeros((0, 4))] * count  # that reach each layer, with cover
        self._overhangs = self._off_the_link(seats.points)
        for side in (1.0, -1.0):
            self._climb(seats, np.flatnonzero(layers.sides == side), side)
        self.cheapest = self.cost.min(axis=0)
        self.open_layers = np.array([self._first_open(side) for side in (1, -1)])
        self._always_swept = np.all([room.beside[..., self._outermost(x)] < 0 for x in (1, -1)], 0)

    def always_swept(self, points: Array) -> Mask:
        """Whether something that no layer gets past comes there, such as a table."""
        x, y = self.room.cells(points[..., :2]).clip(1, self.room.shape[:2] - 2).astype(np.intp).T
        return np.asarray(self._always_swept[x, y].T)

    def _first_open(self, side: int) -> int:
        """The nearest layer past which plates reach hardly any more points."""
        layers = np.flatnonzero(self.layers.sides == side)
        reached = np.isfinite(self.cost[layers]).sum(axis=1)
        return int(layers[np.argmax(reached >= _ALL_BUT * reached.max())])

    def overhang(self, points: Array) -> Array:
        """How far each is from the link, seen along the axis."""
        nearest = self.point_of(points)
        beyond = points[..., :2] - self._lattice[nearest]
        return np.asarray(self._overhangs[nearest] + np.hypot(beyond[..., 0], beyond[..., 1]))

    def point_of(self, holes: Array) -> Indices:
        """The nearest point of the lattice to each."""
        cells = np.minimum(np.rint(self.room.cells(holes[..., :2]) / _STRIDE), self._across - 1)
        return np.asarray((cells[..., 0] * self._across[1] + cells[..., 1]).astype(np.intp))

    def _off_the_link(self, seats: Array) -> Array:
        """How far each point of the lattice is from the link, seen along the axis."""
        on = np.zeros(len(self._lattice), bool)
        on[self.point_of(seats)] = True
        squares = squared_distances(on.reshape(self._across)).ravel()
        return np.asarray(np.sqrt(squares, dtype=float) * _STRIDE * self.room.step)

    def _narrowest(self, seats: Seats, side: float) -> Array:
        """The least width around a spacer from each seat to each level, (seats, levels)."""
        room = self.room
        x, y = room.cells(seats.points[:, :2]).astype(np.intp).T
        above = side * (room.low[2] + room.step * np.arange(room.shape[2]) - seats.points[:, 2:])
        # From the seat's own cell on, as `fit_the_room` will test it.
        widths = np.where(above > -room.step / 2, room.beside[x, y], np.inf)
        widths[(above > _OFF_THE_SEAT * room.step) & (room.free[x, y] < 0)] = 0
        outwards = slice(None, None, int(side))
        return np.asarray(np.minimum.accumulate(widths[:, outwards], axis=1)[:, outwards])

    def _exposed(self, seats: Array, side: float) -> Mask:
        """Which are not the inner face of a thin wall, whose outer face is the seat."""
        columns, heights = self.room.cells(seats[:, :2]) @ [2.0**16, 1], side * seats[:, 2]
        order, exposed = np.lexsort((heights, columns)), np.ones(len(seats), bool)
        wall = np.diff(heights[order]) / self.room.step
        exposed[order[:-1]] = (np.diff(columns[order]) != 0) | (wall > _OFF_THE_SEAT)
        return exposed

    def _tightness(self, width: Array, radius: float) -> Array:
        """It rises steeply as the room narrows, since a slimmer piece is so much softer."""
        share = (radius / np.maximum(width, radius / 2)) ** 3 - _STOUTER**-3
        return np.asarray(TIGHT_COST_IN_REACHES * self._reach * share.clip(0))

    def _climb(self, seats: Seats, layers: Indices, side: float) -> None:
        """Layer by layer outwards, since a way may step up from the plate of an earlier one."""
        room, narrowest = self.room, self._narrowest(seats, side)
        exposed = self._exposed(seats.points, side)
        # Steps matter little where a stout spacer gets straight out.
        outermost = narrowest[:, self._outermost(side)]
        hemmed_in = not (outermost[exposed] > _STOUTER * self._post).any()
        bare = BARE_SEAT_COST_IN_REACHES * self._reach * (1 - seats.cover)
        # For each point of the lattice, the best way to stand a second spacer there.
        landings = np.zeros((len(self._lattice), 3, 3))
        landing_cost, landing_width = np.full((2, len(self._lattice)), np.inf)
        lowest = (side * seats.points[:, 2]).min(initial=np.inf)
        for layer in layers[side * self.layers.heights[layers] > lowest]:
            height = self.layers.heights[layer]
            if self._repeats(layer, layers[0], seats):
                continue
            level = self._roomiest(height + side * room.step / 2)
            for back in range(_STRIDE):
                passed = np.column_stack(
                    [landings[:, 2, :2], level[:, 2] - side * back * room.step]
                )
                landing_width = np.minimum(landing_width, room.at(room.free, passed))
            landing_cost[landing_width < self._post] = np.inf
            rise = side * (height - seats.points[:, 2])
            width = narrowest[:, int(room.cells(level[0])[2])]
            usable = (rise > _LEAST_RISE * room.step) & (width >= self._post)
            usable &= exposed & (seats.cover > _LEAST_COVER)
            self.seats[layer] = np.column_stack([seats.points, seats.cover])[usable]
            seated_cost = rise + bare + self._tightness(width, self._post)
            own = _spread(seats.points, np.where(usable, seated_cost, np.inf), room.step, _SEATS)
            standing = landing_cost + self._tightness(landing_width, _SECOND_SPACER * self._post)
            stepped = _spread(level, standing, room.step, _LANDINGS)
            unstepped = np.repeat(seats.points[own, None], 3, axis=1)
            ways = np.concatenate([unstepped, landings[stepped]])
            ways = np.concatenate([ways, ways[:, 2:]], axis=1)
            ways[:, 3, 2] = height
            if not len(ways):
                continue
            self.ways[layer, : len(ways)] = ways
            costs = np.concatenate([seated_cost[own], standing[stepped] + side * height])
            self._spread_plates(layer, level, costs, len(own))
            points = np.flatnonzero((self.source[layer] < len(own)) & (self.cost[layer] < np.inf))
            plates = [(points, ways[self.source[layer, points], 0], self.cost[layer, points])]
            if hemmed_in:
                starts = seats.points[usable], (rise + bare)[usable]
                plates.append(self._short_plates(*starts, level, side))
            for points, feet, cost in plates:
                way = np.stack([feet, feet, level[points]], axis=1)
                way[:, 1:, 2] = height
                cost += _TWISTED_COST * np.linalg.norm(way[:, 2] - way[:, 1], axis=1)
                cost += STEP_COST_IN_REACHES * self._reach - side * height
                better = cost < standing[points]
                points, way, cost = points[better], way[better], cost[better]
                landings[points], landing_width[points] = way, np.inf
                landing_cost[points] = standing[points] = cost

    def _repeats(self, layer: int, first: int, seats: Seats) -> bool:
        """Past all that moves, a layer is as the one before. If this is, it is filled in so."""
        room, (sides, heights) = self.room, self.layers
        last = heights[max(layer - _ALIKE, first)]
        if sides[layer] * last < (sides[layer] * seats.points[:, 2]).max() + room.step:
            return False
        ends = np.array([last, heights[layer] + 1.5 * sides[layer] * room.step])
        low, high = np.sort(room.cells(ends[:, None] * [0, 0, 1])[:, 2].astype(np.intp))
        if not (room.free[..., low + 1 : high + 1] == room.free[..., low, None]).all():
            return False
        self.ways[layer], self.source[layer] = self.ways[layer - 1], self.source[layer - 1]
        self.ways[layer, :, 3, 2], self.seats[layer] = heights[layer], self.seats[layer - 1]
        self.cost[layer] = self.cost[layer - 1] + abs(heights[layer] - heights[layer - 1])
        return True

    def _short_plates(
        self, seats: Array, costs: Array, level: Array, side: float
    ) -> tuple[Indices, Array, Array]:
        """First plates through slots that the cells are too coarse for, tested in the poses.

        Each is a point of the lattice from which a spacer gets right out, a seat and a cost.
        """
        room, outermost = self.room, level.copy()
        outermost[:, 2] = room.low[2] + room.step * self._outermost(side)
        widths, post = room.least(room.free, level, outermost), _SECOND_SPACER * self._post
        open_ = np.flatnonzero(widths >= post)
        x, y = (level[open_, None, axis] - seats[:, axis] for axis in range(2))
        lengths = np.hypot(x, y)
        point, seat = np.nonzero(lengths < _SHORT * self._radius)
        point, lengths = open_[point], lengths[point, seat]
        ends = np.stack([seats[seat], level[point]], axis=1)
        ends[:, 0, 2] = level[0, 2]
        costs = costs[seat] + PLATE_COST * lengths
        width = room.least(room.free, *ends.swapaxes(0, 1))
        merit = costs + _TWISTED_COST * lengths + self._tightness(widths[point], post)
        rows = np.flatnonzero(width > max(self._radius - room.step, 0))
        rows = rows[np.argsort(merit[rows], kind="stable")[:_TESTED]]
        softer = np.full(len(ends), np.inf)
        for thickness, price in _FIRST_SHEETS:
            sizes = np.outer([self._radius, thickness * self._post], np.ones(len(rows)))
            middles = ends[rows] + [0, 0, side * (thickness * self._post - room.step) / 2]
            rows = rows[self._have_room(Plates(room.index, middles, *sizes))]
            softer[rows] = price * TIGHT_COST_IN_REACHES * self._reach
        costs += softer
        order = np.argsort(costs, kind="stable")[: np.isfinite(costs).sum()]
        best = order[np.unique(point[order], return_index=True)[1]]
        return point[best], seats[seat[best]], costs[best]

    def _outermost(self, side: float) -> int:
        """The last level of cells that is inside the room's rim, which counts as taken."""
        return int(self.room.shape[2] - 3 if side > 0 else 2)

    def _roomiest(self, height: float) -> Array:
        """Of the cells for which each point of the lattice stands, so that no slot is missed."""
        shifts = self.room.step * np.indices((_STRIDE, _STRIDE, 1)).reshape(3, -1).T
        points = np.column_stack([self._lattice, np.full(len(self._lattice), height)])
        layer = self.room.free[:, :, int(self.room.cells(points[0])[2])]
        layer = np.pad(layer, [(0, -size % _STRIDE) for size in layer.shape], mode="edge")
        blocks = layer.reshape(self._across[0], _STRIDE, -1, _STRIDE).swapaxes(1, 2)
        widths = blocks.reshape(len(points), -1)
        return np.asarray(
            points + shifts[widths.clip(None, _STOUTER * self._radius).argmax(axis=1)]
        )

    def _spread_plates(self, layer: int, level: Array, costs: Array, seated: int) -> None:
        """Give each free point the cheapest source from which a straight plate gets to it."""
        room, side = self.room, self.layers.sides[layer]
        points = np.flatnonzero(room.at(room.free, level) >= self._radius)
        starts = self.ways[layer, : len(costs), 3].copy()
        starts[:, 2] = level[0, 2]
        x, y = (level[points, None, axis] - starts[:, axis] for axis in range(2))
        total = (costs + PLATE_COST * np.sqrt(x * x + y * y)).astype(np.float32)
        total[:, room.at(room.free, starts) < self._radius] = np.inf
        # A source's neighbours would most likely be stopped by the same thing.
        neighbours = np.abs(starts[:, None, :2] - starts[:, :2]).max(axis=2) < 2 * self._radius
        for kind in (slice(seated), slice(seated, None)):
            left, own = np.arange(len(points)), total[:, kind]
            for _ in range(_TRIED if own.size else 0):
                best = own[left].argmin(axis=1)
                hopeful = own[left, best] < self.cost[layer, points[left]]
                left, best = left[hopeful], best[hopeful]
                sources = best + (kind.start or 0)
                ends = np.array([starts[sources], level[points[left]]])
                width = room.least(room.free, *ends)
                if_thicker = room.least(room.free, *np.add(ends, [0, 0, side * room.step]))
                tight = self._tightness(np.minimum(width, if_thicker), self._radius)
                cost = own[left, best] + tight
                better = (width >= self._radius) & (cost < self.cost[layer, points[left]])
                self.cost[layer, points[left[better]]] = cost[better]
                self.source[layer, points[left[better]]] = sources[better]
                left, failed = left[tight > 0], sources[tight > 0]
                own[left] = np.where(neighbours[failed, kind], np.inf, own[left])


def _spread(points: Array, costs: Array, step: float, most: int) -> Indices:
    """The cheapest point in each square of a grid that leaves no more than `most`."""
    order = np.argsort(costs, kind="stable")[: np.isfinite(costs).sum()]
    side = _STRIDE * step
    while True:
        squares = np.floor(points[order, :2] / side) @ [2.0**16, 1]
        chosen = order[np.unique(squares, return_index=True)[1]]
        if len(chosen) <= most:
            return np.asarray(chosen)
        side *= max(np.sqrt(len(chosen) / most), 1.1)
