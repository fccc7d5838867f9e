"""The steps of assembly, in a builder's words."""

import itertools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sbfast.io.display_units import percent
from sbfast.io.mounting_words import instruction, noun_of
from sbfast.kit.drilling import Template, legend
from sbfast.kit.hardware.records import Bought, Fastened, Made
from sbfast.kit.hardware.stacks import Layer
from sbfast.kit.hooking import Hooking
from sbfast.kit.plan import Fitted, Plan
from sbfast.mechanics.transmission import path_of
from sbfast.model.balancers import JointElement, Spring

_BY_HAND = 150.0  # newtons: a stronger pull takes a tool
_ON_THE_LIMIT = 5e-4  # metres or radians, within which a part goes on with no force


class Step(NamedTuple):
    title: str
    lines: list[str]


def hole_numbers(made: Made) -> list[int]:
    """Of each hole of a plate, counted along it."""
    places = [tuple(hole.at[:2].round(6)) for hole in made.holes]
    return [sorted(places).index(place) + 1 for place in places]


def _listed(words: list[str]) -> str:
    return " and ".join([", ".join(words[:-1]), words[-1]] if words[1:] else words)


def times(count: int, text: str) -> str:
    return f"{count} \N{MULTIPLICATION SIGN} {text}" if count > 1 else text


def _numbered(noun: str, numbers: list[int]) -> str:
    return f"{noun}{'s' * (len(numbers) > 1)} {_listed([str(x) for x in sorted(numbers)])}"


def drilling_step(plan: Plan, template: Template, *, first: bool) -> Step:
    datum = "the joint's axis" if template.skin is None else "the link's outline and its joints"
    lines = [
        f"Print sheet {template.tag} of templates/templates.pdf at 100%, and line it up with "
        f"{datum}; or measure from the table.",
        legend(plan, template),
    ]
    if first:
        lines.append(
            "Look for wires, gears and electronics behind each hole before you drill. In wood, use "
            "wood screws of the same size, with a pilot hole. In a printed or thin link, use a "
            "threaded insert or a nut behind."
        )
    if any(mark.fastened.count > 1 for mark in template.marks):
        lines.append("Mark the opposite side too, as its mirror image.")
    return Step(f"Mark and drill {plan.link(template.body)}, from template {template.tag}", lines)


class Words:
    def __init__(self, plan: Plan, templates: list[Template]) -> None:
        self.plan, self.hardware, self.templates = plan, plan.hardware, templates

    def _holes(self, fastened: Fastened, plate: int) -> str:
        made = self.hardware.made[plate]
        own = zip(hole_numbers(made), made.holes, strict=True)
        return _numbered("hole", [number for number, hole in own if hole.stack is fastened.stack])

    def _marks(self, fastened: Fastened) -> str:
        template = next(
            x for x in self.templates if any(mark.fastened is fastened for mark in x.marks)
        )
        numbers = [mark.number for mark in template.marks if mark.fastened is fastened]
        return f"{_numbered('mark', numbers)} of {template.tag}"

    def _layer(self, fastened: Fastened, layer: Layer) -> str:
        if layer.owner:
            return f"room for {self.plan.subject.parts[layer.owner].stop_tags[layer.stop]}"
        kind = self.hardware.mechanism.brackets[layer.row].kind
        holes = f" ({self._holes(fastened, layer.row)})" if kind == "plate" else ""
        return f"{kind} B{layer.row + 1}{holes}"

    def _bought(self, bought: Bought) -> str:
        noun = {"stud": "threaded rod", "band": "clamp"}.get(bought.kind, bought.kind)
        return f"{noun} {self.hardware.tags[bought.key]}"

    def _screws(self, fastened: Fastened) -> str:
        own = Counter(
            x for x in map(self._bought, fastened.bought) if x.startswith(("screw", "threaded"))
        )
        return _listed([times(count, name) for name, count in own.items()])

    def _in_order(self, fastened: Fastened) -> str:
        """Its layers and nuts, from its foot."""
        pieces = [((x.low + x.high) / 2, self._layer(fastened, x)) for x in fastened.stack.layers]
        loose = {
            (x.height, self._bought(x)) for x in fastened.bought if x.kind in ("nut", "washers")
        }
        runs = itertools.groupby(text for _, text in sorted([*pieces, *loose]))
        return ", ".join(times(len([*run]), text) for text, run in runs)

    def _heights(self, fastened: Fastened) -> Iterator[str]:
        """Where what floats between nuts is to be set."""
        base = None
        for layer in fastened.stack.layers:
            if base and layer.low - base.high > 1e-4:
                what = "the middle of that room" if layer.owner else f"B{layer.row + 1}"
                height = (layer.low + layer.high) / 2 if layer.owner else layer.low
                yield f"Set {what} {self.plan.measured(height - base.high)} from B{base.row + 1}."
            elif layer.kind in ("spacer", "plate"):
                base = layer

    def _stack(self, fastened: Fastened) -> str:
        screws, order, layers = (
            self._screws(fastened),
            self._in_order(fastened),
            fastened.stack.layers,
        )
        extra = {x.kind: self._bought(x) for x in fastened.bought}
        if fastened.fastening == "both ends":
            ends = zip(fastened.bought, (layers[0], layers[-1]), strict=False)
            each = [
                f"{times(fastened.screws, self._bought(x))} through B{end.row + 1}"
                for x, end in ends
            ]
            text = f"Join {order}, with {_listed(each)}."
        elif fastened.fastening == "through":
            text = f"Put {screws} through these, in order: {order}."
        elif fastened.fastening == "from behind":
            text = (
                f"Stand {order} on {self._marks(fastened)}, and fix it with {screws} from behind."
            )
        elif fastened.fastening == "clamp":
            text = (
                f"Thread {extra['band']} through the slot of B{layers[0].row + 1}, and close it round "
                f"the tube with the spacer on {self._marks(fastened)}. Keep the clamp's screw beside "
                f"the spacer. Then fix these with {screws}, in order: {order}."
            )
        elif fastened.fastening == "under its pin":
            text = (
                f"Fix spacer B{layers[0].row + 1} on {self._marks(fastened)} with {extra['screw']}, down "
                f"its bore. Turn {extra['stud']} into it, so as to have, in order: {order}."
            )
        elif "stud" in extra:
            text = f"Turn {screws} into {self._marks(fastened)}, and put on, in order: {order}."
        else:
            text = f"On {self._marks(fastened)}, lay {order}, and fix with {screws}."
        pressed = (
            ["Press " + extra["bearing"] + " into the pulley first."] if "bearing" in extra else []
        )
        return " ".join([*pressed, text, *self._heights(fastened), *self._angles(fastened)])

    def _angles(self, fastened: Fastened) -> Iterator[str]:
        """Of a plate that one screw holds, and so could point anywhere."""
        plates = fastened.stack.plates
        if not (fastened.stack.alone and fastened.screws == 1 and plates[1:]):
            return
        first, second = (self._direction(fastened, row) for row in (plates[0], plates[-1]))
        angle = np.degrees(np.angle(second / first))
        way = "anticlockwise" if angle > 0 else "clockwise"
        yield (
            f"Seen from outside, turn B{plates[-1] + 1} to lie {abs(angle):.0f}° {way} of "
            f"B{plates[0] + 1}, each measured towards its far end. Its nuts must hold "
            f"{self.plan.amount(fastened.load.twist, 'torque')}, so do them up hard."
        )

    def _direction(self, fastened: Fastened, plate: int) -> complex:
        frame = fastened.stack.frame
        points = (np.array(self.hardware.mechanism.brackets[plate].points) - frame[0]) @ frame[
            1:3
        ].T
        return complex(*max(points, key=np.linalg.norm))

    def mounting(self, group: list[Fastened]) -> Step:
        """Heads that will face the link go in first, on the bench."""
        plan, lines = self.plan, []
        for seated in (False, True):
            own = [self._stack(each) for each in group if each.stack.seated == seated]
            lead = "On the link: " if seated else "On the bench: "
            lines += [lead + own[0][0].lower() + own[0][1:], *own[1:]] if own else []
        if loads := [each for each in group if each.stack.seated and each.load.force]:
            pull = plan.amount(max(each.pull for each in loads))
            lines.append(f"The link must hold up to {pull} at each screw.")
        if (count := group[0].count) > 1:
            lines.append(f"Make {count} of these, for opposite sides, with their pins in line.")
        rows = [layer.row for each in group for layer in each.stack.layers if not layer.owner]
        tags = _listed(
            [
                f"B{row + 1}"
                for row in sorted({*rows} & {x for y in group for x in y.stack.plates} or {*rows})
            ]
        )
        return Step(f"Fit {tags} on {plan.link(group[0].stack.body)}", lines)

    def _place(self, own: Fitted, stop: int) -> str:
        mount = self.hardware.supports.mounts[own.table, own.row][stop]
        link = self.plan.link(mount.body)
        if not (held := self.plan.holder((own.table, own.row), stop)):
            return f"the end of B{(mount.bracket or 0) + 1} on {link}"
        fastened, layer = held
        if layer.kind == "pulley":
            return f"B{layer.row + 1} on {link}"
        base = fastened.stack.layers[0]
        return f"the pin of B{base.row + 1} on {link}" if not base.owner else f"its pin on {link}"

    def _pose(self, hooked: Hooking) -> str:
        subject, texts = self.plan.subject, []
        for joint in hooked.joints:
            value = self.plan.amount(hooked.driven[joint], subject.quantities(joint)[0])
            texts.append(f"{subject.kinematics.labels[joint]} at {value}")
        return f"Hold {_listed(texts)}, and prop it there." if texts else "Any pose will do."

    def trial(self) -> Step:
        checked = self.plan.subject.checked
        left = f"Up to {percent(checked.peak_left)} of the peak load is left to hold."
        lines = [
            "Keep hold of it as you take the props away, with any payload in place: it may rise "
            "as well as fall.",
            "Move each joint slowly through its range, and see that nothing touches.",
            "It should stay wherever you put it." if checked.balanced else left,
            "Put thread-locker on every screw and nut that is to stay.",
        ]
        return Step("Try it by hand", lines)

    def weight(self, own: Fitted) -> Step:
        text = f"Prop the arm, and fix the weight on {self._place(own, 0)}, with its middle on that place."
        return Step(f"Fix counterweight {own.tags}", [text])

    def hook(self, own: Fitted, hooked: Hooking) -> Step:
        plan, noun = self.plan, noun_of(own.figures)
        lines = [self._pose(hooked)]
        if isinstance(own.item, JointElement):
            twist, torque = (
                plan.amount(abs(hooked.extension), "angle"),
                plan.amount(abs(hooked.pull), "torque"),
            )
            joint = plan.design.link(own.item.link).joint_label
            lines.append(
                f"Put it on the axis of {joint}, with a leg on each link, wound by {twist} to {torque}."
            )
            lines.append(instruction(own.figures) or "")
        elif noun == "gas strut":
            lines += self._strut(own, hooked)
        else:
            lines += self._spring(own, hooked)
        if abs(hooked.pull) > _BY_HAND and abs(hooked.extension) > _ON_THE_LIMIT and own.item.holes:
            tool = "a ratchet strap" if hooked.pull < 0 else "a turnbuckle or a ratchet strap"
            lines.append(
                f"That is too much for a hand. Use {tool}, and keep your face out of its line."
            )
        return Step(f"Hook {noun} {own.tags}", lines)

    def _strut(self, own: Fitted, hooked: Hooking) -> Iterator[str]:
        plan = self.plan
        yield f"Put its eyes on {self._place(own, 0)} and {self._place(own, 1)}, and do up the last nuts."
        closed = "It is then fully out."
        if -hooked.extension > _ON_THE_LIMIT:
            closed = (
                f"It must be closed by {plan.measured(-hooked.extension)}, against {plan.amount(-hooked.pull)}; "
                "if the joint opens further without its stops, fit it there with no force."
            )
        yield f"The pins are {plan.measured(hooked.span)} apart. {closed}"
        yield instruction(own.figures) or ""

    def _spring(self, own: Fitted, hooked: Hooking) -> Iterator[str]:
        plan, spring, last = self.plan, own.item, len(own.item.pulleys) + 1
        assert isinstance(spring, Spring)
        if cable := own.cable:
            yield (
                f"Cut {plan.measured(cable.cut)} of rope. Crimp an eye at each end, so that it measures "
                f"{plan.measured(cable.eye_to_eye)} between their middles."
            )
        if own.figures.mounting == "eyelet" and not spring.via:
            yield instruction(own.figures) or ""
        else:
            yield f"Put {'an eye' if cable else 'one hook'} on {self._place(own, 0)}."
            yield from (self._lead(own, spring, index, hooked) for index in range(len(spring.via)))
            joined = "Hook the spring in the other eye, and draw" if cable else "Draw"
            yield f"{joined} its far hook onto {self._place(own, last)}. Do up the last nuts."
        stretch = max(hooked.extension, 0.0)
        length = (
            f", to {plan.measured(own.figures.free_length + stretch)} inside its hooks"
            if own.figures.free_length
            else ""
        )
        yield f"Pre-stretch: {plan.measured(stretch)}{length}, at {plan.amount(hooked.pull)}."

    def _lead(self, own: Fitted, spring: Spring, index: int, hooked: Hooking) -> str:
        via, place = spring.via[index], self._place(own, index + 1)
        if not via.radius:
            return f"Lead the rope through the eyelet at {place}."
        held = self.plan.holder((own.table, own.row), index + 1)
        outward = held[0].stack.frame[3] if held else np.array(via.axis)
        way = "anticlockwise" if outward @ via.axis > 0 else "clockwise"
        path = path_of(
            self.plan.design, spring, self.plan.subject.kinematics.poses(hooked.driven[None])
        )
        wrap = f"{np.degrees(path.wraps[index][0]):.0f}°"
        if own.cable and own.cable.stored and index + 1 == len(spring.via):
            return (
                f"Seen from outside, wind the rope {way} on the drum {place}: {own.cable.stored} turns side "
                f"by side on the inner track, then through the notch, then {own.cable.dead} turn and "
                f"{wrap} more on the outer track."
            )
        return f"Seen from outside, lead the rope {way} round the pulley {place}, through {wrap}."
