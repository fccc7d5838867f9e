"""A design's clearance in sentences, for the terminal and the page."""

from sbfast.assess.clearance import Approach, Clearance
from sbfast.io.display_units import Units, percent
from sbfast.model.mechanism import Mechanism
from sbfast.support.plain_text import counted

_MOST_JOINTS = 8
_MOST_FAULTS = 6


def gap_text(gap: float, units: Units) -> str:
    """To a hundredth of a millimetre or a thousandth of an inch."""
    factor = units.factor("length")
    return units.text(round(gap * factor, 2 if factor > 100 else 3) / factor, "length")


def verdict(found: Clearance, units: Units) -> str:
    if not found.poses:
        return "Clearance was not judged"
    faulty = f"Not ready to build, with {counted(len(found.faults), 'fault')}"
    if not found.closest:
        return faulty if found.faults else "Nothing can collide"
    (first, second), gap = found.closest[0].pair, gap_text(abs(found.least_gap), units)
    if found.least_gap < 0:
        share = f"{percent(found.blocked)} of the poses" if found.blocked else "a few poses"
        return f"Collides in {share}: {first} runs {gap} into {second}"
    if found.tight:
        asked = gap_text(found.required or 0.0, units)
        return f"Too close: {first} comes within {gap} of {second}, where {asked} is asked"
    least = f"the least gap is {gap}, between {first} and {second}"
    if found.faults:
        return f"{faulty}, though nothing collides: {least}"
    return f"Clear in every pose: {least}"


def pose_text(approach: Approach, mechanism: Mechanism, units: Units) -> str:
    slides = {link.joint_label for link in mechanism.links if link.joint == "prismatic"}
    texts = [
        f"{name} {gap_text(value, units)}"
        if name in slides
        else f"{name} {round(value * units.factor('angle'), 1) + 0.0:g} deg"
        for name, value in approach.pose.items()
        if name in (approach.joints or approach.pose)
    ]
    return ", ".join(texts[:_MOST_JOINTS]) + ", ..." * (len(texts) > _MOST_JOINTS)


def remarks(found: Clearance, mechanism: Mechanism) -> list[str]:
    """The faults and notes, each a sentence."""
    faults = list(found.faults)
    if found.poses and faults and not mechanism.brackets:
        faults = [fault for fault in faults if " has no bracket on " not in fault]
        faults.append(
            "the design has no brackets to hold its parts; --clearance makes a search add them"
        )
    if len(faults) > _MOST_FAULTS:
        faults[_MOST_FAULTS:] = [f"and {len(faults) - _MOST_FAULTS} more faults"]
    return [*(f"{fault[0].upper()}{fault[1:]}." for fault in faults), *found.notes]
