"""The gap from a capsule or a box to a mesh, and whether two meshes cross.

Both go down a mesh's tree of spheres, into those that may hold the answer.
"""

import numpy as np
from numpy.typing import NDArray

from sbfast.kernels import meshes
from sbfast.mechanics.surface import MeshField
from sbfast.model.values import Array

Mask = NDArray[np.bool_]


def gaps_to_mesh(
    field: MeshField, centre: Array, axes: Array, sizes: Array, within: Array
) -> Array:
    """The distance from each core to the surface; negative where a box holds some of it.

    A core reaches `sizes` to either side of `centre` along the rows of `axes`, in the mesh's frame.
    A capsule's has one size. Past `within` the result may be too great.
    """
    return meshes.gaps(field.spheres, centre, axes, sizes, within)


def meshes_cross(field: MeshField, other: MeshField, rotation: Array, origin: Array) -> Mask:
    """Whether the other mesh crosses this one, for each placing of its frame in this one's.

    Two triangles that cross are the proof, so it errs only by missing a slight crossing.
    """
    if other.step > field.step:  # the finer mesh gives the points
        return meshes_cross(other, field, rotation.mT, -np.einsum("pi,pij->pj", origin, rotation))
    return meshes.crossing(field.cells, other.spheres, rotation, origin)
