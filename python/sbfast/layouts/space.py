"""The set of layouts that a request is about, and the forms that a layout takes."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbfast.layouts.loads import Loads, chain_loads, generic_loads
from sbfast.model.mechanism import Mechanism
from sbfast.support.errors import InputError, located, quoted

MOST_DOF = 100

Pair = tuple[int, int]
Layout = tuple[Pair, ...]
Pairs = str | Iterable[Iterable[int]]
Chunk = NDArray[np.uint64]
"""(layouts, words): bit i of a row, from the low end of its first word, is pair i of all_pairs."""

_PAIR = re.compile(r"(\d{1,9})\s*[-\u2013,]\s*(\d{1,9})")


def whole(value: Any, key: str, least: int, most: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise InputError(
            f"{key} is {quoted(value)}; give a whole number from {least:,} to {most:,}"
        )
    return int(value)


def lin_springs(links: int) -> int:
    """N*, the fewest springs with as many unknown coordinates as there are equations."""
    return -(-links * (links - 1) // 4)


def all_pairs(links: int) -> list[Pair]:
    return list(combinations(range(1, links + 1), 2))


def as_text(layout: Iterable[Pair]) -> str:
    return " ".join(f"{u}-{v}" for u, v in layout)


def as_layout(pairs: Pairs, links: int) -> Layout:
    """Sorted pairs, from pairs of link numbers or from text such as "1-3 2-3" or "(1,3) (2,3)"."""
    try:
        if isinstance(pairs, str):
            if _PAIR.sub("", pairs).strip(" \t\r\n,;()[]"):
                raise ValueError
            pairs = [map(int, ends) for ends in _PAIR.findall(pairs)]
        given = [(first, second) for first, second in pairs]
    except (TypeError, ValueError):
        raise InputError(f"{quoted(pairs)} is not a list of pairs; write 1-3 2-3") from None
    layout = []
    for pair in given:
        u, v = sorted(whole(end, f"a link of pair {quoted(pair)}", 1, links) for end in pair)
        if u == v:
            raise InputError(f"pair {u}-{v} joins a link to itself; name two different links")
        layout.append((u, v))
    return tuple(sorted(layout))


def pack(taken: NDArray[np.bool_]) -> Chunk:
    """A chunk, from a flag for each layout and pair."""
    packed = np.zeros((len(taken), -(-taken.shape[1] // 64) * 8), np.uint8)
    packed[:, : -(-taken.shape[1] // 8)] = np.packbits(taken, axis=1, bitorder="little")
    return packed.view("<u8")


def flags(chunk: Chunk, links: int) -> NDArray[np.bool_]:
    octets = np.ascontiguousarray(chunk, "<u8").view(np.uint8)
    count = links * (links - 1) // 2
    return np.unpackbits(octets, axis=1, count=count, bitorder="little").view(np.bool_)


def numbers(chunk: Chunk, links: int, springs: int) -> NDArray[np.int64]:
    """The places in all_pairs of each layout's pairs, (layouts, springs)."""
    taken = flags(chunk, links)
    starts = np.arange(len(chunk))[:, None] * taken.shape[1]
    return np.flatnonzero(taken).reshape(len(chunk), springs) - starts


def unpack(dof: int, chunk: Chunk) -> NDArray[np.uint8]:
    """The pairs of each layout of a chunk, as an array (layouts, springs, 2)."""
    links = whole(dof, "dof", 1, MOST_DOF) + 1
    pairs = np.array(all_pairs(links), np.uint8)
    shape = chunk.shape[1:] if isinstance(chunk, np.ndarray) and chunk.dtype == np.uint64 else None
    if shape == (-(-len(pairs) // 64),):
        taken = flags(chunk, links)
        counts = np.bitwise_count(chunk).sum(axis=1)
        springs = int(counts.max(initial=0))
        if np.count_nonzero(taken) == springs * len(chunk):
            return pairs[np.nonzero(taken)[1]].reshape(len(chunk), springs, 2)
    raise InputError(f"that is not a chunk of {dof}-DOF layouts; pass one as it was given to you")


@dataclass(frozen=True, init=False)
class Space:
    """The layouts of `springs` springs on distinct pairs of a chain, within a designer's limits.

    `springs` is N* by default, and then C1 to C5 apply; at any other count only C1 and C2 do.
    `max_span` bounds v - u, but not for required pairs nor for the two that C1 and C2 demand.
    `solvable` keeps only layouts with a root: for a mechanism's loads, or if True generic ones.
    """

    dof: int
    springs: int
    required: Layout
    forbidden: Layout
    max_span: int | None
    max_index: int | None
    solvable: bool | Mechanism

    def __init__(
        self,
        dof: int,
        *,
        springs: int | None = None,
        required: Pairs = (),
        forbidden: Pairs = (),
        max_span: int | None = None,
        max_index: int | None = None,
        solvable: bool | Mechanism = False,
    ) -> None:
        links = whole(dof, "dof", 1, MOST_DOF) + 1
        fields: dict[str, Any] = {"dof": links - 1, "springs": _spring_count(springs, links)}
        for key, pairs in ("required", required), ("forbidden", forbidden):
            with located(key):
                fields[key] = tuple(dict.fromkeys(as_layout(pairs, links)))
        for key, bound in ("max_span", max_span), ("max_index", max_index):
            fields[key] = None if bound is None else whole(bound, key, 1, 10**9)
        if not isinstance(solvable, bool | np.bool_ | Mechanism):
            raise InputError(f"solvable is {quoted(solvable)}; give True, False or a Mechanism")
        fields["solvable"] = solvable if given_loads(solvable, links) else bool(solvable)
        self.__dict__.update(fields)
        for u, v in self._demanded.intersection(self.forbidden):
            cause = "also required" if (u, v) in self.required else f"demanded by C{u}"
            raise InputError(f"pair {u}-{v} is forbidden, but {cause}; allow it")

    @property
    def links(self) -> int:
        return self.dof + 1

    @property
    def _demanded(self) -> set[Pair]:
        return {*self.required, (1, self.links), (min(2, self.dof), self.links)}


def given_loads(chain: bool | Mechanism, links: int) -> Loads | None:
    if not isinstance(chain, Mechanism):
        return None
    loads = chain_loads(chain)
    if loads.links != links:
        raise InputError(f"the mechanism has {loads.links - 1} DOF, not {links - 1}; ask for that")
    return loads


def _spring_count(springs: int | None, links: int) -> int:
    if springs is None:
        return lin_springs(links)
    dof, pairs = links - 1, links * (links - 1) // 2
    try:
        return whole(springs, "springs", dof, pairs)
    except InputError as error:
        raise InputError(
            f"{error}: a chain needs a spring for each degree of freedom, and has {pairs:,} pairs"
        ) from None


class Rules:
    """A space as arrays over its pairs. Every algorithm reads its limits from here."""

    def __init__(self, space: Space | int) -> None:
        self.space = space = space if isinstance(space, Space) else Space(space)
        self.links, self.springs, self.max_index = space.links, space.springs, space.max_index
        self.lin = space.springs == lin_springs(space.links)
        self.pairs = all_pairs(space.links)
        self.u, self.v = np.array(self.pairs).T
        self.cost = self.v - self.u + 1
        demanded, forbidden = space._demanded, set(space.forbidden)
        self.must = np.array([pair in demanded for pair in self.pairs])
        self.may = np.array([pair not in forbidden for pair in self.pairs])
        self.may &= self.must | (self.v - self.u <= (space.max_span or space.dof))
        # The pairs that C5 counts, and how many of them carry a spring.
        self.short = self.lin & (self.cost == 2)
        self.shorts = len(self.pairs) % 2 if self.lin else 0
        self.given = given_loads(space.solvable, self.links)
        self.loads = (self.given or generic_loads(self.links)) if space.solvable else None
        """What a layout must be able to balance, if anything."""

    def none(self) -> Chunk:
        return pack(np.zeros((0, len(self.pairs)), np.bool_))

    def indices(self, chunk: Chunk) -> NDArray[np.int64]:
        """Each layout's robustness index."""
        return np.einsum("lp,p->l", flags(chunk, self.links), self.cost)

    @cached_property
    def draws(self) -> list[tuple[NDArray[np.intp], int]]:
        """The short pairs and the others that are open to choice, and how many of each to take."""
        return [
            (np.flatnonzero(kind & self.may & ~self.must), wanted - int((kind & self.must).sum()))
            for kind, wanted in (
                (self.short, self.shorts),
                (~self.short, self.springs - self.shorts),
            )
        ]
