"""The compiled sampled equations against geometry, differences, and the other back end."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import sbfast
from helpers import example, judge
from robot_helpers import example_robot
from sbfast import InputError, Link, Mechanism, Problem, Spring
from sbfast.balance.construct.construct import construct
from sbfast.balance.problem import newton
from sbfast.kernels.program import make_machine
from sbfast.kernels.selection import has_cpp
from sbfast.mechanics import energy, statics
from sbfast.mechanics.kinematics import Kinematics
from sbfast.model.boxes import reach
from sbfast.model.parameters import parameters, with_values
from spatial_arms import assert_near, crane, four_bar, robot, skew_chain, slopes, specimen

SAMPLED = ["ideal", "real", "loop"]
needs_cpp = pytest.mark.skipif(not has_cpp(), reason="this is a pure-Python build")


def assert_norm_is_the_load(problem, x):
    design = problem.mechanism_at(x)
    poses = Kinematics(design).sample(problem.equations.count, seed=int(design.dof > 1))
    arm = np.where(poses.kinematics.slides, reach(problem.mechanism), 1)
    loads = statics.holding_loads(design, poses) * arm
    r = problem.residual(x)
    assert r @ r == pytest.approx((loads**2).sum(axis=1).mean(), rel=1e-9)
    return r, loads.ravel() / np.sqrt(len(poses))


@pytest.mark.parametrize("name", SAMPLED)
def test_the_norm_is_the_load_with_every_number_open(backend, name):
    r, loads = assert_norm_is_the_load(*specimen(name))
    if name != "ideal":
        assert_near(r, loads, 1e-12)  # pose by pose


@pytest.mark.parametrize("name", [*SAMPLED, "planar"])
def test_every_derivative_matches_differences(backend, name):
    problem, x = specimen(name)
    jacobian, rng = problem.jacobian(x).toarray(), np.random.default_rng(0)
    assert_near(jacobian, slopes(problem.residual, x))
    by_given = slopes(lambda given: problem.residual(x, given=given), problem.given)
    assert_near(problem.jacobian_in_given(x).toarray(), by_given)
    way, weights = (rng.normal(size=size) for size in jacobian.shape[::-1])
    operator = problem.jacobian_operator(x)
    assert_near(operator @ way, jacobian @ way, 1e-12)
    assert_near(operator.T @ weights, weights @ jacobian, 1e-12)
    hessian = problem.hessian(x, weights)
    assert_near(hessian.toarray(), slopes(lambda at: problem.jacobian_operator(at).T @ weights, x))
    assert_array_equal(hessian.toarray()[problem.hessian_structure()], hessian.data)
    assert_array_equal(problem.workspace().hessian(x, weights), hessian.data)


@needs_cpp
@pytest.mark.parametrize("name", SAMPLED)
def test_back_ends_instruction_sets_and_batches_agree(name):
    from sbfast.kernels import _stiffness

    problem, x = specimen(name)
    program, starts = problem.equations.program(), np.outer(np.linspace(1, 1.1, 11), x)
    wanted = [np.array(own) for own in zip(*map(problem.evaluate, starts), strict=True)]
    machines = [_stiffness.Machine(program, own) for own in _stiffness.instruction_sets()]
    for machine in (*machines, make_machine(program, "numba")):
        found = [np.full(own.shape, np.nan) for own in wanted]
        assert machine.evaluate(starts, problem.given, *found, 2)
        for pair in zip(found, wanted, strict=True):
            assert_near(*pair, 1e-13)


@needs_cpp
@pytest.mark.parametrize("free_length", [0, 0.05])
def test_the_kernel_takes_the_steps_of_the_general_newton(free_length, monkeypatch):
    monkeypatch.setenv("SBFAST_BACKEND", "cpp")
    problem = Problem(skew_chain(3, free_length=free_length))
    starts, options = np.outer(np.linspace(1, 2, 9), problem.x0), problem._options(None, 0, 4)
    wanted = newton.solve(problem.equations, starts, np.zeros((9, 0)), options)[0] / problem.x_scale
    for some in slice(1), slice(9):
        found = problem.equations.kernel.solve(starts[some], problem.given, options, 2)[0]
        assert_near(found / problem.x_scale, wanted[some])


def test_threads_pickles_and_numba_give_the_same(backend):
    problem, x = specimen("ideal")
    batches = np.random.default_rng(0).normal(size=(6, 20, len(x)))
    with ThreadPoolExecutor(3) as pool:
        found = [values for _, values in pool.map(problem.evaluate, batches)]
    workspace = pickle.loads(pickle.dumps(problem)).workspace(20)
    for batch, values in zip(batches, found, strict=True):
        assert_array_equal(workspace.evaluate(batch)[1], values)
    (evaluate, state), wanted = problem.for_numba(), problem.evaluate(x)
    r, values = map(np.empty_like, wanted)
    assert evaluate(state, x, problem.given.copy(), r, values)
    assert_near(np.append(r, values), np.append(*wanted), 1e-13)
    with pytest.raises(ValueError, match="wrong length"):
        evaluate(state, x[1:], problem.given.copy(), r, values)


def test_a_spring_leaves_out_the_joints_that_it_does_not_cross():
    problem = Problem(skew_chain(6, free_length=0.05))
    rows, columns = problem.jacobian_structure()
    assert {*(rows[columns // 7 == 2] % 6).tolist()} == {2, 3}


def test_unknown_origins_of_a_robot_file_keep_the_rows_independent(tmp_path):
    (path := tmp_path / "ur5.toml").write_text(
        f"robot = '{example_robot('ur5_robot')}'\n"
        "[[link]]\nname = 'forearm_link'\norigin = [0, -0.1197, '?']\n"
        "[[link]]\nname = 'wrist_1_link'\norigin = '?'\n"
    )
    arm = replace(sbfast.load(path, clearance="off"), springs=robot("ur5_robot").springs)
    problem = Problem(arm, vary=["link.wrist_2_link.origin.y"])
    assert problem.names[:2] == ("link.forearm_link.origin.z", "link.wrist_1_link.origin.x")
    x = problem.x_scale * np.random.default_rng(0).uniform(0.1, 1, (100, len(problem.names)))
    r = problem.residual(x, given=x[:, :1] ** 2)
    assert np.linalg.matrix_rank(r, 1e-8 * np.linalg.norm(r, 2)) == r.shape[1] < 30
    assert_norm_is_the_load(problem, x[0])
    sbfast.save(arm, path)
    assert sbfast.load(path) == arm


def two_links(**fore):
    links = [
        Link("upper", mass=3, com=(0.2, 0, 0), joint="spherical"),
        Link("fore", mass=2, com=(0.15, 0, 0), axis=(0, 1, 0), **{"origin": (0.45, 0, 0), **fore}),
    ]
    springs = [
        Spring("ground", "fore", 300, (0, 0, "?"), (0.1, 0, 0)),
        Spring("ground", "upper", 73.575, (0, 0, 0.1), (0.2, 0, 0)),
        Spring("upper", "fore", "?", (0.1, 0, 0), (-0.2, 0, 0)),
    ]
    return Mechanism(links, springs, gravity=(0, 0, -9.81))


def test_solve_and_sweep_take_an_origin():
    solution = sbfast.solve(two_links(origin=("?", 0, 0)))
    assert solution.values["link.fore.origin.x"] == pytest.approx(0.45)
    assert judge(solution.mechanism)["imbalance"] < 1e-9
    arm = with_values(two_links(), {"spring.2.k": "?"})
    swept = sbfast.sweep(arm, {"link.fore.origin.x": [0.45, 0.5]})
    assert swept.values["spring.2.k"] == pytest.approx([73.575, 49.05])


def test_locking_a_slider_keeps_its_unknown_origin_or_is_refused(tmp_path):
    slider = {"joint": "prismatic", "range": (0, 0.2), "origin": ("?", 0, 0.1)}
    sbfast.save(arm := two_links(**slider), path := tmp_path / "arm.toml")
    assert sbfast.load(path, lock=["fore"]).links[1].origin == arm.links[1].origin
    with pytest.raises(InputError, match="'fore' has an unknown origin"):
        sbfast.load(path, lock=["fore=0.1"])


def test_a_length_that_moves_nothing_is_refused():
    for name in ("link.upper.length", "link.fore.length"):
        with pytest.raises(InputError, match="its length is unknown, but moves nothing"):
            sbfast.solve(with_values(two_links(), {name: "?"}))


def test_only_a_length_inside_a_loop_has_no_closed_form():
    base = four_bar(False)
    tip = Link("tip", mass=1, com=(0.1, 0), parent="rocker", origin=("?", 0.1), joint="fixed")
    outside = Problem(replace(base, links=(*base.links, tip)))
    assert len(assert_norm_is_the_load(outside, [0.3])[0]) == 2
    inside = Problem(with_values(base, {"link.crank.length": "?"}), vary=["spring.2.k"])
    x = [base.link("crank").length]
    by_given = slopes(lambda given: inside.residual(x, given=given), inside.given)
    assert_near(inside.jacobian_in_given(x).toarray(), by_given)
    for job in (inside.for_numba, inside.for_casadi, lambda: inside.quantity("span")):
        with pytest.raises(InputError, match="needs closed forms"):
            job()


@pytest.mark.parametrize("tolerance", [1e-13, 0])
def test_a_warm_solve_stays_on_its_root(backend, tolerance):
    design = construct(replace(robot("ur5_robot"), springs=()))
    known = parameters(design)
    holes = [name for name, own in known.items() if own.key in ("a", "b")]
    for names in holes, holes[1::3], holes[1::5]:
        opened = with_values(design, dict.fromkeys(names, "?"))
        problem = Problem(opened, vary=["link.forearm_link.mass"])
        x = np.array([known[name].value for name in problem.names])
        masses = problem.given * [[1], [1 + 1e-12]]
        assert np.abs(problem.solve(x, given=masses, tolerance=tolerance).x - x).max() < 1e-8


def test_a_column_of_rounding_takes_no_step(backend):
    """The second spring starts 6e-17 m from the joint, so its other end seems to matter."""
    links = [Link("arm", mass=2, com=(0.31, 0), origin=(0.3, 0))]
    springs = [
        Spring("ground", "arm", 70, (0.3, "?"), (0.2, 0)),
        Spring("ground", "arm", 90, (0.1 + 0.2, 0), ("?", 0.1)),
    ]
    problem = Problem(Mechanism(links, springs))
    x = [2 * 9.81 * 0.31 / (70 * 0.2), 0.1]
    assert np.abs(problem.solve(x, tolerance=0).x - x).max() < 1e-5


def test_the_matrix_in_space_gives_the_energy():
    whole = crane(False)
    joints = {"ram": {"joint": "fixed", "range": None, "rpy": (1, 2, 3)}, "hook": {"follows": None}}
    links = [replace(link, **joints.get(link.name, {})) for link in whole.links]
    heavy = replace(whole.springs[0], mass=0.3, to="ram")
    arm = replace(whole, links=links, springs=(heavy, *whole.springs), torsion_springs=())
    for own in arm, replace(arm, springs=()):
        poses, matrix = Kinematics(own).sample(9), sbfast.stiffness_matrix(own)
        turns = np.concatenate(poses.rotation[[0, 1, 2, 4]], axis=2)
        found = np.einsum("pij,jk,pik->p", turns, matrix.toarray(), turns) / 2
        assert matrix.blocksize == (3, 3)
        assert_near(found, energy.total_energy(own, poses), 1e-12)
    with pytest.raises(InputError, match="only a tree of revolute or ball joints"):
        sbfast.stiffness_matrix(whole)
    with pytest.raises(InputError, match="planar tree"):
        sbfast.figures.plot_stiffness(example("spatial-arm"))


FAULTS = {
    "x has shape": lambda p, x, r: p.workspace().evaluate(x[1:]),
    r"x\[0\] \(.*\) is NaN": lambda p, x, r: p.workspace().hessian(x * np.nan, r),
    r"x\[0, 0\] .* is inf": lambda p, x, r: p.evaluate(np.full((9, len(x)), np.inf)),
    r"given\[0\] .* is NaN": lambda p, x, r: p.residual(x, given=p.given * np.nan),
    "multipliers has shape": lambda p, x, r: p.workspace().hessian(x, r[1:]),
    r"multipliers\[0\] is NaN": lambda p, x, r: p.workspace().hessian(x, r * np.nan),
    "give an array of real numbers": lambda p, x, r: p.sensitivity(x + 0j),
    "given has shape": lambda p, x, r: p.jacobian_in_given(x, given=[1]),
    "shares memory": lambda p, x, r: p.evaluate(x, ((v := p.evaluate(x)[1])[: len(r)], v)),
    "there is no quantity": lambda p, x, r: p.quantity("spam"),
    "poses has shape": lambda p, x, r: p.quantity("span", [[0.0] * 9]),
    "poses is empty": lambda p, x, r: p.quantity("span", np.zeros((0, p.mechanism.dof))),
}


def test_wrong_arguments_get_a_message(backend):
    problem, x = specimen("loop")
    for message, fault in FAULTS.items():
        with pytest.raises(InputError, match=message):
            fault(problem, x, problem.residual(x))


@needs_cpp
def test_both_back_ends_refuse_the_same_mangled_programs():
    program, rng = (
        Problem(skew_chain(2, free_length=0.05)).equations.program(),
        np.random.default_rng(0),
    )
    wild, refused = [-(2**31), -1, 0, 1, 2, 7, len(program.vectors) - 8, 2**31 - 1], 0
    for name in ["instructions", "instructions", "terms", "steps"] * 60:
        table = getattr(program, name).copy()
        table.flat[rng.integers(table.size)] = rng.choice(wild)
        verdicts = []
        for backend in ("cpp", "numba"):
            try:
                machine = make_machine(program._replace(**{name: table}), backend)
            except ValueError as error:
                verdicts.append(str(error).split(":")[0])
            else:
                out = np.empty(program.residuals), np.empty(machine.entries)
                verdicts.append(machine.evaluate(np.ones(program.unknowns), np.ones(0), *out, 1))
        assert verdicts in ([True, True], ["instructions"] * 2)
        refused += verdicts[0] is not True
    assert refused > 50
