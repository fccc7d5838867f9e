"""What a builder must know before starting: where the kit falls short of the design, or of sense."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely

from sbfast.assess.joint_loads import joint_loads
from sbfast.io.clearance_words import verdict
from sbfast.io.display_units import percent
from sbfast.kit.hardware import solids
from sbfast.kit.hardware.nuts_clear import nearest_nut
from sbfast.kit.hardware.records import Fastened
from sbfast.kit.hardware.screw_sizes import EDGE
from sbfast.kit.plan import Plan
from sbfast.model.elements import Payload
from sbfast.model.materials import BOLT

_LEAST_WALL = 1.0  # diameters of a screw, in which its thread can hold
_MOST_NAMED = 4


def cautions(plan: Plan) -> list[str]:
    found = [
        *_of_the_design(plan),
        *_of_the_ranges(plan),
        *_of_the_screws(plan),
        *_of_the_parts(plan),
    ]
    return [*found, *(plan.source.notes if plan.source else ())]


def _tags(every: list[Fastened]) -> str:
    tags = [*{f"B{own.stack.layers[0].row + 1}": 0 for own in every}]
    return ", ".join(tags[:_MOST_NAMED]) + " and others" * (len(tags) > _MOST_NAMED)


def _of_the_design(plan: Plan) -> Iterator[str]:
    subject, hardware = plan.subject, plan.hardware
    if subject.clearance and not subject.clearance.clear:
        yield f"{verdict(subject.clearance, plan.units)}."
    yield from (f"Limit broken: {each}." for each in subject.checked.violations[:_MOST_NAMED])
    if ideal := [
        own.tags for own in plan.fitted if own.table == "spring" and own.figures.mounting is None
    ]:
        yield (
            f"{', '.join(ideal[:_MOST_NAMED])}: an ideal spring has no free length, and cannot be bought. "
            "Run sbfast fit on this design for real ones."
        )
    if len(hardware.mechanism.brackets) > hardware.judged:
        yield (
            "The design places holes but no hardware, so the kit adds a mounting plate for each. They are "
            "not in the balance or in any check of clearance. Where a link has no face behind a plate, add a "
            "batten or a block."
        )


def _of_the_ranges(plan: Plan) -> Iterator[str]:
    narrowed = []
    for joint, link in enumerate(plan.subject.kinematics.links if plan.source else ()):
        theirs = plan.source.robot.links.get(link.name) if plan.source else None
        if (
            theirs
            and link.range
            and np.ptp(link.range) < min(np.ptp(theirs.travel), 2 * np.pi) - 1e-6
        ):
            quantity = plan.subject.quantities(joint)[0]
            ends = f"{plan.units.between(link.range, quantity)} {plan.units.symbol(quantity)}"
            narrowed.append(f"{link.joint_label} {ends}")
    if narrowed:
        yield f"The robot can move further than this design allows. Hold it, by stops or in its controller, to: {'; '.join(narrowed)}."


def _of_the_screws(plan: Plan) -> Iterator[str]:
    every, brackets = plan.hardware.fastened, plan.hardware.mechanism.brackets
    if weak := [own for own in every if own.pull > BOLT.stress * own.thread.stress_area]:
        yield f"The screws of {_tags(weak)} bear more than class 8.8 should. Use class 12.9, and bond the joint too."
    seats = [own for own in every if own.fastening in ("screws", "under its pin")]
    if thin := [
        x for x in seats if any(y.wall < _LEAST_WALL * y.thread.diameter for y in x.drilled)
    ]:
        yield f"The link is too thin for a thread under {_tags(thin)}. Use a longer screw, with a nut and a washer behind."
    if loose := [own for own in every if own.stack.alone and own.screws == 1 and own.stack.seated]:
        most = plan.amount(max(own.load.twist for own in loose), "torque")
        yield f"One screw alone keeps the plate on {_tags(loose)} from turning, against {most}. Pin or bond it too."
    asked = [x for x in seats if any(brackets[row].fastening == "clamp" for row in x.stack.posts)]
    if asked:
        yield f"{_tags(asked)} got screws: a clamp needs a round tube that is free all round, and a spacer with room for a slot."


def _of_the_parts(plan: Plan) -> Iterator[str]:
    for made in plan.hardware.made.values():
        if isinstance(blank := made.solid.added[0], solids.Prism):
            edge = shapely.MultiLineString(
                [shapely.LinearRing(solids.flattened(x)) for x in blank.rings]
            )
            if any(
                edge.distance(shapely.Point(x.at[:2])) < 0.99 * EDGE * x.diameter
                for x in made.holes
            ):
                yield f"A hole of {made.tag} lies nearer its edge than it is wide. Give the plate a larger radius."
    for own in plan.fitted:
        held = (
            own.cable
            and own.cable.stored
            and plan.holder((own.table, own.row), len(own.item.pulleys))
        )
        if (
            own.cable
            and held
            and (own.cable.stored + 2) * own.cable.diameter > (held[1].high - held[1].low) / 2
        ):
            yield (
                f"The rope of {own.tags} winds onto itself on the drum B{held[1].row + 1} near the ends of "
                "its travel, which changes its pull there by a tenth or so."
            )


def as_made(plan: Plan, cautions: list[str]) -> Iterator[str]:
    """How the solids of the kit, with their holes and screws, compare with those that were judged."""
    hardware, subject, design = plan.hardware, plan.subject, plan.design
    if not design.brackets:
        return
    masses = [
        Payload(
            design.body_names[body], tuple(solid.centre[: design.dimension]), solid.volume * density
        )
        for body, solid, density in _weighed(plan)
    ]
    real = replace(design, brackets=(), payloads=(*design.payloads, *masses))
    q, peak = subject.samples.driven, max(joint.peak_before for joint in subject.checked.joints)
    with_screws, as_judged = (np.abs(joint_loads(each, q)).max() for each in (real, design))
    left = max(subject.checked.peak_left + (with_screws - as_judged) / (peak or 1.0), 0.0)
    made = plan.amount(sum(each.mass for each in masses), "mass")
    judged = plan.amount(sum(each.mass for each in design.brackets), "mass")
    yield (
        f"With its holes, screws and nuts the hardware weighs {made}, where the design counts "
        f"{judged}; about {percent(round(left, 3))} of the peak is then left."
    )
    if not (subject.assembly and subject.room):
        return
    near = nearest_nut(hardware, subject.assembly, subject.room)
    if near and near.gap < 0:
        cautions.append(
            f"In some poses {near.nut} runs {plan.measured(-near.gap)} into {near.other}. File it "
            "thinner, or tap the plate and leave it out."
        )
    elif near:
        yield (
            f"Only nuts stand out of the solids that were judged. The nearest, {near.nut}, clears "
            f"{near.other} by {plan.measured(near.gap)} or more."
        )


def _weighed(plan: Plan) -> Iterator[tuple[int, solids.Solid, float]]:
    hardware = plan.hardware
    for made in hardware.made.values():
        if made.row < hardware.judged:
            yield made.body, made.solid, plan.design.limits.bracket_material.density
    for fastened in filter(hardware.is_judged, hardware.fastened):
        yield from ((each.body, each.solid, BOLT.density) for each in fastened.bought)
