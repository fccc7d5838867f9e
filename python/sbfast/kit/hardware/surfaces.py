"""What a link's surface is like under a seat: its heights, its wall, and whether it is a tube."""

from typing import NamedTuple

import numpy as np

from sbfast.figures.triangles import rasterised, within
from sbfast.kit.hardware.solids import Relief, placed, seen_in
from sbfast.mechanics.surface import areas_and_normals, crossings
from sbfast.model.values import Array

_UP = np.array([0.0, 0.0, 1.0])
_GRID = 16  # heights across a foot
_PAST_THE_RIM = 1.07  # so that no edge of the grid touches the spacer's wall
_FLAT = 2e-5  # metres: a surface that is this near to a plane is cut as one
_ONE_SKIN = 5e-4  # metres: meshes that overlap have faces this near, with no wall between them
_ROUND = 0.04  # of its radius, by which a tube's section may stray from a circle
_SECTORS = 12  # of a section, each of which must have a wall
_FREE_AROUND = 1.15  # radii, within which nothing else may stand in a band's way


class Tube(NamedTuple):
    """In the frame of the link. `centre` is on the axis, level with the seat."""

    centre: Array
    axis: Array
    radius: float


class Surface:
    """A link's triangles around a seat, in the frame of what stands there."""

    def __init__(self, skin: Array, frame: Array, radius: float, length: float) -> None:
        self.frame, self.radius, self.length = frame, radius, length
        self._whole = seen_in(skin, frame)
        self._under = within(self._whole, -_PAST_THE_RIM * radius, _PAST_THE_RIM * radius)

    def _heights(self, at: Array) -> Array:
        """Of each face under a point, short of the top of what stands there; the highest first."""
        found = np.sort(crossings(self._under, np.append(at, 0.0), _UP))[::-1]
        return found[found < self.length]

    def height(self, at: Array) -> float:
        """Not a number where there is no surface."""
        return float(np.append(self._heights(at), np.nan)[0])

    def wall(self, at: Array) -> float:
        """Its thickness under a point. Infinite where the mesh has no far side."""
        heights = self._heights(at)
        depths = heights[:1] - heights
        return float(depths[depths > _ONE_SKIN].min(initial=np.inf))

    def relief(self, deepest: float, highest: float) -> Relief:
        """Where the link ends, or falls away by more, the foot goes on as at the nearest place."""
        half = _PAST_THE_RIM * self.radius
        cell, lower = 2 * half / (_GRID - 1), self._under[:, :, 2].min(axis=1) < self.length
        in_cells = self._under[lower] / cell + (_GRID / 2, _GRID / 2, 0)
        heights = cell * rasterised(in_cells, _GRID, _GRID)[0].T.ravel()
        found, points = heights > -deepest, np.indices((_GRID, _GRID)).reshape(2, -1).T
        terms = np.column_stack([points, np.ones(len(points))])
        plane = terms @ np.linalg.lstsq(terms[found], heights[found], rcond=None)[0]
        if np.abs(heights - plane)[found].max(initial=0) < _FLAT:
            heights = plane
        else:
            apart = np.linalg.norm(points[:, None] - points[found], axis=2)
            heights = heights[found][apart.argmin(axis=1)]
        return Relief(self.frame, half, heights.clip(-deepest, highest).reshape(_GRID, _GRID))

    def tube(self, width: float) -> Tube | None:
        """If a band of this width would lie on a round section, all the way round."""
        areas, normals = areas_and_normals(self._under)
        weights = areas.clip(max=self.radius**2) * (np.abs(normals[:, 2]) > 0.3)
        axis = np.linalg.eigh((normals.T * weights) @ normals)[1][:, 0]
        if abs(axis[2]) > _ROUND:
            return None
        across = np.array([np.cross(_UP, axis), _UP])
        sections = [_section(self._whole, axis, at) @ across.T for at in (-width / 2, width / 2)]
        circles = np.array([circle for own in sections if (circle := _circle(own))])
        if len(circles) < 2 or np.ptp(circles, axis=0).max() > _ROUND * circles[0, 2]:
            return None
        *centre, radius = np.mean(circles, axis=0)
        return Tube(placed(centre @ across, self.frame), axis @ self.frame[1:], float(radius))


def _section(triangles: Array, normal: Array, height: float) -> Array:
    """Points along the lines in which a plane cuts the triangles."""
    above = triangles @ normal - height
    cut = (above > 0).any(axis=1) & ~(above > 0).all(axis=1)
    starts, above = triangles[cut], above[cut]
    ends, after = np.roll(starts, -1, axis=1), np.roll(above, -1, axis=1)
    crossed = (above > 0) != (after > 0)
    shares = above[crossed] / (above - after)[crossed]
    lines = (starts[crossed] + shares[:, None] * (ends - starts)[crossed]).reshape(-1, 2, 3)
    return np.concatenate([lines[:, 0], lines[:, 1], lines.mean(axis=1)])


def _circle(points: Array) -> tuple[float, float, float] | None:
    """The centre and the radius of the least whole circle that passes through the origin."""
    places = points @ np.array([1, 1j])
    places = places[places.imag < -_ONE_SKIN]
    # Each point below lies on one circle through the origin whose centre is straight under that,
    # which is near enough to start from.
    radii = np.abs(places) ** 2 / (-2 * places.imag)
    for radius in np.quantile(radii, np.linspace(0.05, 0.95, 10)) if len(radii) else ():
        centre = -1j * radius
        for tolerance in (0.5, 0.3, 0.15, 0.08, _ROUND):
            near = places[np.abs(np.abs(places - centre) - radius) < tolerance * radius]
            terms = np.column_stack([2 * near.real, 2 * near.imag, np.ones(len(near))])
            x, y, rest = np.linalg.lstsq(terms, np.abs(near) ** 2, rcond=None)[0]
            centre, radius = complex(x, y), float(np.sqrt(max(rest + x * x + y * y, 1e-12)))
        rays = (points @ np.array([1, 1j]) - centre) / radius
        wall = np.abs(np.abs(rays) - 1) < _ROUND
        sectors = np.floor(np.angle(rays[wall]) / (2 * np.pi) * _SECTORS) % _SECTORS
        in_the_way = ~wall & (np.abs(rays) > 1) & (np.abs(rays) < _FREE_AROUND)
        seated = abs(abs(centre) - radius) < _ROUND * radius + _ONE_SKIN
        if len(np.unique(sectors)) == _SECTORS and seated and not in_the_way.any():
            return centre.real, centre.imag, radius
    return None
