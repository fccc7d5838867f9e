"""Every balanced variant of a mechanism, tuned for its tasks and ranked (Martini et al., 2019)."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from sbfast.mechanics import energy, stored
from sbfast.mechanics.imbalance import Swing, is_exact, swing
from sbfast.mechanics.kinematics import Kinematics, Poses
from sbfast.model import boxes, values
from sbfast.model.mechanism import Mechanism
from sbfast.model.parameters import require_complete
from sbfast.optimise.rig import Rig
from sbfast.optimise.variables import Site, Variables
from sbfast.search.shaping import roomy_boxes, shaped
from sbfast.search.sites import candidate_sites
from sbfast.search.study import exact
from sbfast.search.study.clear import Clearing
from sbfast.search.study.motors import greatest_torques
from sbfast.search.study.reactions import increase, reactions
from sbfast.search.study.results import Performance, Reaction, Study, Variant
from sbfast.search.study.tasks import Work, default_tasks
from sbfast.search.study.tuning import Balanced, Tuning
from sbfast.search.study.upright import turns_upright
from sbfast.search.study.variants import generate, sites
from sbfast.search.study.workload import Workload
from sbfast.support import limits
from sbfast.support.errors import InputError, quoted
from sbfast.support.measures import measure
from sbfast.support.progress import Progress, silent
from sbfast.support.threads import serial_blas

MOST_LINKS = 50
OVERLOADED = "a motor passes its max_torque"
_TRIED = 16  # variants of each class are put on brackets, at a few seconds each
UNTRIED = f"it was not tried on brackets, as {_TRIED} of its class rank higher without them"
_EQUATIONS = 900  # joint loads, in sampled poses, that a design must cancel
_FRESH_POSES = 200
_MOST_COMPRESSED = 150  # sites; the fast path's table grows as their square, to 46 MB
_DECIMALS = 2  # of a change in per cent; variants that agree so far tie


@serial_blas()
def study(
    mechanism: Mechanism,
    *,
    max_elements: int = 2,
    tasks: Work | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Study:
    """Rank every way to balance `mechanism` with up to `max_elements` counterweights and springs.

    `tasks` is a Tasks, a trajectory or a list of trajectories. It defaults to the mechanism's own,
    and failing those to moves between poses spread over the ranges. Any balancers that the
    mechanism already has are set aside. Under a stated clearance the elements get brackets, and a
    variant counts only if it is then exact and clear of the shapes.
    """
    max_elements, seed = (
        values.whole(max_elements, "max_elements", 1),
        values.whole(seed, "seed", 0),
    )
    bare = mechanism.unbalanced()
    require_complete(bare, "a study")
    limits.require_at_most(len(bare.links), MOST_LINKS, "links in a study", "study one arm")
    _require_load(bare, fresh := Kinematics(bare).sample(_FRESH_POSES, seed=2019))
    allowed = boxes.search_boxes(bare)
    places = sites(bare)
    if clear := bare.limits.clearance is not None:
        bare = shaped(bare)
        fresh = Kinematics(bare).sample(_FRESH_POSES, seed=2019)
        allowed = roomy_boxes(bare, boxes.search_boxes(bare))
        distinct = candidate_sites(bare, fresh, allowed, ("line", "mass"))
        places = [site for site in places if site in distinct]
    groups = generate(len(places), max_elements)
    work = (bare.tasks or default_tasks(bare)) if tasks is None else tasks
    loaded = {body for site in places if clear or site.element == "mass" for body in site[1:]}
    workload = Workload(bare, work, sorted(loaded - {0}))
    seen = workload.kinematics.sample(max(_EQUATIONS // bare.dof, 40))
    unmoved = workload.coefficients(None)[None]
    (before,) = greatest_torques(workload, unmoved, "the unbalanced mechanism", progress)
    if not before.qtr > 0:
        raise InputError("the tasks need no torque from any motor; give tasks that move the load")

    rig = Rig(Variables(bare, places, seen, allowed), seen)
    rig = rig.compressed() if len(places) <= _MOST_COMPRESSED else rig
    search = exact.Search(rig, fresh, seed, progress)
    found = [
        own if isinstance(own, str) else Balanced(own) for own in chain(*map(search.run, groups))
    ]
    tuning = Tuning(rig, workload, progress)
    tuning.run([own for own in found if isinstance(own, Balanced)], before)
    still = swing(bare, fresh)
    outcomes = [
        own if isinstance(own, str) else _confirmed(rig, own, fresh, still) for own in found
    ]

    named = [_named(bare, [places[index] for index in layout]) for layout in chain(*groups)]

    def assessed() -> tuple[Performance, list[Variant]]:
        designs = [own for own in outcomes if isinstance(own, Mechanism)]
        unbalanced, *after = _performances(workload, work, designs, progress)
        figures = iter(after)
        return unbalanced, [
            replace(variant, reason=outcome)
            if isinstance(outcome, str)
            else _assessed(variant, outcome, next(figures), unbalanced, workload, seen)
            for variant, outcome in zip(named, outcomes, strict=True)
        ]

    unbalanced, variants = assessed()
    if clear:
        clearing, tried = Clearing(rig.variables, tuning, seed), Counter[str]()
        rows = sorted(
            (row for row, own in enumerate(variants) if own.exact),
            key=lambda i: _merit(variants[i]),
        )
        for done, row in enumerate(rows):
            progress("fitting brackets", done, len(rows))
            tried[variants[row].kind] += 1
            own = found[row]
            assert isinstance(own, Balanced)
            outcomes[row] = UNTRIED if tried[variants[row].kind] > _TRIED else clearing.run(own)
        unbalanced, variants = assessed()
    first, *others = _ranked(variants)
    used = zip(bare.body_names, allowed, strict=True)
    return Study(
        generated=len(variants),
        tasks=workload.tasks,
        before=unbalanced,
        boxes={name: box for name, box in used if box},
        variants=(first.with_clearance(), *others),
        mechanism=bare,
    )


def _require_load(bare: Mechanism, poses: Poses) -> None:
    if not np.ptp(poses.driven, axis=0).any():
        raise InputError(
            "no joint can move, and a study ranks by motion; free a joint, or run sbfast design to "
            "balance this one pose"
        )
    parts = [share.energy for share in energy.shares(bare, poses)]
    if not np.ptp(sum(parts)) > 1e-12 * sum(np.abs(part).max() for part in parts):
        raise InputError(
            "it needs no torque to stand in any pose, so there is nothing to balance; check the "
            "masses and the direction of gravity"
        )


def _confirmed(rig: Rig, variant: Balanced, fresh: Poses, before: Swing) -> Mechanism | str:
    """The best design whose energy is seen to stand still."""
    designs = map(rig.variables.built, variant.roots)
    sound = (own for own in designs if is_exact(own, fresh, (before, swing(own, fresh))))
    return next(sound, exact.NOT_FOUND)


def _performances(
    workload: Workload, work: Work, designs: Sequence[Mechanism], progress: Progress
) -> list[Performance]:
    """That of the unbalanced mechanism, then each design's."""
    coefficients = np.array([workload.coefficients(own) for own in (None, *designs)])
    torques = greatest_torques(workload, coefficients, "all tasks", progress)
    borne = _reactions(workload, work, [workload.mechanism, *designs], progress)
    return [
        Performance(float(own.qtr), float(own.qit), own.motors(workload), its)
        for own, its in zip(torques, borne, strict=True)
    ]


def _reactions(
    workload: Workload, work: Work, designs: Sequence[Mechanism], progress: Progress
) -> list[tuple[Reaction, ...]]:
    """A ground spring off an upright joint's axis makes that joint's angle matter after all."""
    upright = [turns_upright(design, workload.kinematics.tree) for design in designs]
    if len(set(upright)) == 1:
        return reactions(workload, designs, progress)
    found = {}
    for kind, own in (
        (True, workload),
        (False, Workload(workload.mechanism, work, [], symmetric=False)),
    ):
        group = [design for design, its in zip(designs, upright, strict=True) if its == kind]
        found[kind] = iter(reactions(own, group, progress))
    return [next(found[kind]) for kind in upright]


def _named(bare: Mechanism, chosen: list[Site]) -> Variant:
    names, kinds = bare.body_names, {site.element for site in chosen}
    bodies = [site[2:] if site.element == "mass" else site[1:] for site in chosen]
    kind = "hybrid" if len(kinds) > 1 else "counterweights" if "mass" in kinds else "springs"
    return Variant(tuple(tuple(names[body] for body in own) for own in bodies), kind)


def _assessed(
    variant: Variant,
    design: Mechanism,
    after: Performance,
    before: Performance,
    workload: Workload,
    poses: Poses,
) -> Variant:
    overloads = [
        f"{quoted(motor.name)} peaks at {measure(motor.peak, motor.quantity)} against "
        f"{measure(limit, motor.quantity)}"
        for motor, limit in zip(after.motors, workload.peak_limits, strict=True)
        if motor.peak > limit
    ]

    def percent(fraction: float) -> float:
        return round(100 * fraction, _DECIMALS) + 0.0

    return replace(
        variant,
        exact=True,
        feasible=not overloads,
        reason=f"{OVERLOADED}: {', '.join(overloads)}" if overloads else None,
        delta_qtr=percent(after.qtr / before.qtr - 1),
        delta_qit=percent(after.qit / before.qit - 1),
        delta_r=percent(increase(after.reactions, before.reactions)),
        stored_energy=stored.stored_energy(design, poses),
        counterweights=design.counterweights,
        springs=tuple(spring for spring in design.springs if not spring.load),
        after=after,
        mechanism=design,
    )


def _merit(own: Variant) -> tuple[float | None, ...]:
    return not own.feasible, not own.exact, own.delta_qtr, own.delta_qit, own.delta_r


def _ranked(variants: list[Variant]) -> tuple[Variant, ...]:
    """Variants that tie on all three figures stay as generated, with fewer elements first."""
    variants = sorted(variants, key=_merit)
    places: Counter[str] = Counter()
    for index, variant in enumerate(variants):
        if variant.feasible:
            places[variant.kind] += 1
            variants[index] = replace(variant, rank=index + 1, rank_in_kind=places[variant.kind])
    return tuple(variants)
