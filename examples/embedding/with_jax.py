"""Differentiate through a solve in JAX, and so choose where a spatial arm's springs end.

Whatever the holes on the forearm, a solve finds the rates and anchors that balance the arm. We
move those holes down the gradient of the energy that the solved springs store.
"""

import jax
import jax.numpy as jnp

import sbfast

jax.config.update("jax_enable_x64", True)

arm = sbfast.Mechanism(
    links=[
        sbfast.Link("upper", joint="spherical", length=0.45, mass=3, com=(0.2, 0, 0)),
        sbfast.Link("fore", axis=(0, 1, 0), mass=2, com=(0.15, 0, 0)),
    ],
    springs=[
        sbfast.Spring("ground", "fore", a=(0, 0, "?"), b=(0.25, 0, 0), k=300),
        sbfast.Spring("ground", "upper", a=(0, 0, 0.1), b=(0.2, 0, 0)),
        sbfast.Spring("upper", "fore", a=(0.1, 0, 0), b=(-0.2, 0, 0)),
    ],
    gravity=(0, 0, -9.81),
)
problem = sbfast.Problem(arm, vary=["spring.1.b.x", "spring.3.b.x"])
balance, energy = problem.for_jax(), problem.quantity("energy").for_jax()
start = problem.solve().x


@jax.jit
def stored(holes):
    return len(arm.springs) * energy(balance.solve(start, holes), holes).mean()


gradient = jax.jit(jax.grad(stored))
holes, low, high = jnp.array(problem.given), jnp.array([0.1, -0.3]), jnp.array([0.3, -0.1])
for _ in range(20):
    holes = (holes - 1e-4 * gradient(holes)).clip(low, high)

design = problem.mechanism_at(balance.solve(start, holes), given=holes)
print(f"stored energy: from {stored(problem.given):.1f} J to {stored(holes):.1f} J on average")
print("holes (m):", holes.round(3), "rates (N/m):", [round(x.k, 1) for x in design.springs])
