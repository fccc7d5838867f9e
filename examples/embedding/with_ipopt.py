"""Choose a spatial arm's lengths and springs together, in CasADi's Opti with exact Hessians.

The arm must reach 0.9 m, and no spring may pull with more than 900 N. Of all the arms that are
balanced, we want the one whose springs store the least energy.
"""

import casadi

import sbfast

box = sbfast.Box((-0.3, -0.3, -0.3), (0.3, 0.3, 0.3))
pitch = {"axis": (0, 1, 0), "attach": box}
arm = sbfast.Mechanism(
    links=[
        sbfast.Link("turret", origin=(0, 0, 0.2), attach=box),
        sbfast.Link("upper", origin=(0.05, 0.1, 0.1), mass=3, com=(0.2, 0, 0.02), **pitch),
        sbfast.Link("fore", origin=("?", -0.08, 0), mass=2, com=(0.15, 0.01, 0), **pitch),
        sbfast.Link("tool", joint="fixed", origin=("?", 0, 0.04), mass=1.5, com=(0, 0, 0)),
    ],
    springs=[sbfast.Spring("turret", "fore"), sbfast.Spring("upper", "fore")],
    gravity=(0, 0, -9.81),
    limits=sbfast.Limits(k=(50, 5000)),
)
problem = sbfast.Problem(arm)
balance = problem.for_casadi()
force, energy = (problem.quantity(name).for_casadi() for name in ("force", "energy"))

lengths = [problem.names.index(f"link.{name}.origin.x") for name in ("fore", "tool")]
lower, upper = problem.bounds
lower[lengths], upper[lengths] = 0.3, 0.6

opti = casadi.Opti()
x = problem.x_scale * opti.variable(len(problem.names))
opti.minimize(casadi.sum1(energy(x, [])) / energy.numel_out(0))
opti.subject_to(balance(x, []) / problem.residual_scale == 0)
opti.subject_to(force(x, []) / 900 <= 1)
opti.subject_to(opti.bounded(lower, x, upper))
opti.subject_to(casadi.sum1(x[lengths]) == 0.9)
opti.set_initial(x, problem.solve(bounds=(lower, upper)).x)
quiet = {"print_level": 0, "sb": "yes", "tol": 1e-11, "bound_relax_factor": 0}
opti.solver("ipopt", {"expand": True, "print_time": False}, quiet)
found = opti.solve()

design = problem.mechanism_at(found.value(x))
print(found.stats()["return_status"], "in", found.stats()["iter_count"], "iterations")
print("lengths (m):", found.value(x[lengths]).round(3))
print("rates (N/m):", [round(spring.k, 1) for spring in design.springs])
print(f"stored energy: {found.value(opti.f) * len(design.springs):.1f} J on average")
