"""The stiffness block matrix of Lin (2012)."""

from scipy.sparse import bsr_array

from sbfast.balance.problem.numbers import Numbers
from sbfast.balance.problem.planar import PlanarEquations, has_stiffness_matrix
from sbfast.model.mechanism import Mechanism
from sbfast.model.parameters import require_complete
from sbfast.support.errors import InputError


def stiffness_matrix(mechanism: Mechanism) -> bsr_array:
    """K, 2n x 2n in 2 x 2 blocks, for which the total energy is q' K q / 2.

    `q` holds the cosine and sine of each link's direction, the ground first. A fixed link counts
    as part of its parent. The mechanism is balanced when only the diagonal blocks remain.
    """
    if not isinstance(mechanism, Mechanism):
        raise InputError("stiffness_matrix needs a Mechanism; read a file with sbfast.load")
    numbers = Numbers(mechanism)
    if len(numbers.unknown):
        require_complete(mechanism, "the stiffness matrix")
    if not has_stiffness_matrix(mechanism):
        raise InputError(
            "only a planar tree of revolute joints with straight, weightless, zero-free-length "
            "springs has a stiffness matrix; use Problem or check for this mechanism"
        )
    equations = PlanarEquations(numbers)
    order = 2 * len(equations.linkage.parents)
    return bsr_array(equations.plain_kernel.assemble(), shape=(order, order))
