"""Close in on the poses in which pairs of solids come nearest.

The least gap tends to lie on a kink, where the mechanism touches itself or the table, and may lie
in a sliver of free poses between blocked ones. So a walk takes the best of some random steps, and
may pass through blocked poses at a price. Only free ones are reported.
"""

import numpy as np

from sbfast.mechanics.distances import Indices, Mask, Near, Placed, Solids
from sbfast.mechanics.kinematics import Poses
from sbfast.mechanics.room import Room
from sbfast.model.values import Array

_MEASURED = 48  # poses in which every pair is measured, however far apart
# The walks kept in each stage, their steps, and the price of overlap in units of the gap.
_STAGES = ((48, 4, 1.0), (20, 6, 2.0), (12, 6, 6.0), (8, 6, 40.0))
_TRIES = 14


def nearby(
    solids: Solids, tested: Mask, poses: Poses, free: Poses, within: float, exact: float
) -> Near:
    """The pairs within a distance in `poses`, which is widened until some are in `free` ones.

    Past `exact`, a gap to a mesh may be that to its cover.
    """
    few = Placed(solids, free.tree.place(free.q[:: len(free) // _MEASURED + 1]), exact)
    gaps = few.near(tested, 1e4 * within).gap
    within = max(within, 1.5 * gaps.min()) if len(gaps) else within
    return Placed(solids, poses, exact).near(tested, within)


def _overrated(solids: Solids, poses: Poses, near: Near, reach: float) -> Array:
    """By how much the poses may overrate each pair's least gap: more, the more joints it spans."""
    tree = poses.tree
    above = np.zeros((len(tree.parents), len(tree.bodies)), bool)  # each body's joint coordinates
    for body, own in enumerate(above):
        own[[column for link in tree.ancestry(body) for column in tree.columns[link]]] = True
    ends = above[np.hstack([solids.bodies[near.first], solids.bodies[near.second]])]
    joints = (ends.any(axis=1) & ~ends.all(axis=1)).sum(axis=1)
    return np.asarray(reach * float(len(poses)) ** (-1 / joints.clip(1)))


def _starts(near: Near, solids: Solids, depths: Array) -> Indices:
    """Rows of `near`: each pair's worst blocked pose, and its worst in two halves of the free ones.

    Each two things, such as a bracket and a link, have a free one first, and then the worst follow.
    """
    count, blocked = len(solids.each), depths[near.pose] > 0
    cost = near.gap + _STAGES[0][2] * depths[near.pose]
    second = np.where(solids.covers[near.second] < 0, near.second, solids.covers[near.second])
    keys = (near.first * count + second) * 4 + 2 * blocked + near.pose % 2
    least = np.full(keys.max(initial=0) + 1, np.inf)
    np.minimum.at(least, keys, cost)
    rows = np.flatnonzero(cost == least[keys])
    rows = rows[np.unique(keys[rows], return_index=True)[1]]
    rows = rows[np.argsort(cost[rows], kind="stable")]
    things = np.unique([solid.name for solid in solids.each], return_inverse=True)[1]
    free, most = rows[~blocked[rows]], _STAGES[0][0]
    pairs = things[near.first[free]] * count + things[near.second[free]]
    leaders = free[np.sort(np.unique(pairs, return_index=True)[1])[: most // 3]]
    return np.concatenate([leaders, rows[~np.isin(rows, leaders)]])[:most]


def least_gaps(
    room: Room, solids: Solids, poses: Poses, depths: Array, near: Near, reach: float
) -> tuple[Array, Indices, Indices, Array]:
    """The joint coordinates, the two solids and the gap of each walk, the tightest first."""
    kinematics, random = room.kinematics, np.random.default_rng(0)
    # Pairs that are always close would take every walk from a fingertip that seldom is.
    hope = _overrated(solids, poses, near, reach)
    starts = np.union1d(*(_starts(own, solids, depths) for own in (near, _less(near, hope))))
    hope = hope[starts]
    first, second, width = near.first[starts], near.second[starts], kinematics.high - kinematics.low
    q, depth = poses.q[near.pose[starts]], depths[near.pose[starts]]
    gap = Placed(solids, poses.take(near.pose[starts])).gaps(np.arange(len(q)), first, second)
    best_q, best = q.copy(), np.where(depth > 0, np.inf, gap)
    scale = np.full(len(q), min(len(poses) ** (-1 / kinematics.dof), 0.1))
    for count, steps, price in _STAGES if len(q) else ():
        standing, hope = np.minimum(best, gap + _STAGES[0][2] * depth), hope / 2
        walks = np.union1d(
            *(np.argsort(x, kind="stable")[:count] for x in (standing, standing - hope))
        )
        back = walks[(gap + price * depth > best)[walks]]
        q[back], gap[back], depth[back] = best_q[back], best[back], 0.0
        rows = np.repeat(walks, _TRIES)
        for _ in range(steps):
            sizes = scale[rows] * 2 ** random.uniform(-2.5, 1.5, len(rows))
            step = sizes[:, None] * width * random.normal(size=(len(rows), len(width)))
            moved = (q[rows][:, poses.tree.driven] + step).clip(kinematics.low, kinematics.high)
            tried = kinematics.poses(moved, q[rows])
            gaps = Placed(solids, tried).gaps(np.arange(len(rows)), first[rows], second[rows])
            cost, overlaps = gap + price * depth, np.full(len(rows), np.inf)
            hopeful = gaps < np.maximum(cost, best)[rows]
            overlaps[hopeful] = room.overlap(tried.tree.place(tried.q[hopeful]))
            won = _winners(np.where(overlaps > 0, np.inf, gaps), best[walks])
            best_q[rows[won]], best[rows[won]] = tried.q[won], gaps[won]
            won = _winners(gaps + price * overlaps, cost[walks])
            scale[walks] /= 2
            for state, new in ((q, tried.q), (gap, gaps), (depth, overlaps), (scale, sizes)):
                state[rows[won]] = new[won]
    order = np.argsort(best, kind="stable")[: np.count_nonzero(best < np.inf)]
    return best_q[order], first[order], second[order], best[order]


def _less(near: Near, by: Array) -> Near:
    return near._replace(gap=near.gap - by)


def _winners(costs: Array, to_beat: Array) -> Indices:
    """The best try of each walk, if it is an improvement."""
    best = costs.reshape(-1, _TRIES).argmin(axis=1) + _TRIES * np.arange(len(to_beat))
    return np.asarray(best[costs[best] < to_beat])
