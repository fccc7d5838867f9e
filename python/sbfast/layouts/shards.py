"""A shard is a run of consecutive layouts. A job turns it into the bytes that the output holds."""

import json
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbfast.layouts import binary
from sbfast.layouts.loads import Loads
from sbfast.layouts.space import Chunk, all_pairs, numbers
from sbfast.layouts.verdicts import SOLVABLE, VERDICTS, batch_size, judge


class _Style(NamedTuple):
    """The parts of a line, in order. `verdict` is there only for a decided layout."""

    opening: str
    pair: str
    between: str
    robustness: str
    verdict: str
    closing: str


_STYLES = {
    "text": _Style("", "{}-{}", " ", "  {}", "  {:10}  {}", "\n"),
    "csv": _Style("", "{}-{}", " ", ",{}", ',{},"{}"', "\n"),
    "json": _Style(
        ',\n  {"springs": [',
        "[{}, {}]",
        ", ",
        '], "robustness": {}',
        ', "verdict": "{}", "reason": "{}"',
        "}",
    ),
}
FORMATS = (*_STYLES, "binary")


class Done(NamedTuple):
    """`verdicts` counts the whole shard, and `layouts` those of it that `data` holds."""

    data: bytes
    layouts: int
    verdicts: tuple[int, ...]


@lru_cache(maxsize=4)
def _words(links: int, style: _Style) -> tuple[NDArray[np.bytes_], NDArray[np.bytes_]]:
    """Each pair as it is written before another, and at the end."""
    last = [style.pair.format(*pair) for pair in all_pairs(links)]
    return np.array([word + style.between for word in last], np.bytes_), np.array(last, np.bytes_)


@dataclass(frozen=True)
class Job:
    """All that a worker needs besides its shard. `loads` is None for generic loads."""

    dof: int
    springs: int
    format: str
    decide: bool
    loads: Loads | None
    seed: int
    only_solvable: bool

    @property
    def judges(self) -> bool:
        return self.decide or self.only_solvable

    @property
    def shard_size(self) -> int:
        """Layouts that take a fraction of a second."""
        if self.judges:
            return batch_size(self.dof)
        return 2**22 // self.bytes_each

    @property
    def bytes_each(self) -> int:
        """About how much of the output one layout takes."""
        if self.format == "binary":
            return binary.record_bytes(self.dof) + self.decide
        style = _STYLES[self.format]
        pair = float(np.strings.str_len(_words(self.dof + 1, style)[0]).mean())
        return int(self.springs * pair) + len(style.opening + style.robustness) + 64 * self.decide

    def header(self) -> bytes:
        if self.format == "binary":
            return binary.header(self.dof, self.springs, self.decide)
        if self.format == "json":
            return b'{"dof": %d, "springs": %d, "layouts": [' % (self.dof, self.springs)
        columns = b"springs,robustness" + b",verdict,reason" * self.decide + b"\n"
        return columns if self.format == "csv" else b""

    def body(self, done: Done, first: bool) -> bytes:
        return done.data[1:] if first and self.format == "json" else done.data

    def trailer(self, count: int, verdicts: dict[str, int] | None, checksum: int) -> bytes:
        if self.format == "binary":
            return binary.trailer(count, checksum)
        totals = f'\n], "count": {count}, "verdicts": {json.dumps(verdicts)}}}\n'
        return totals.encode() if self.format == "json" else b""

    def _lines(self, shard: Chunk, outcomes: list[tuple[str, str]]) -> bytes:
        """Lay fixed-width fields side by side, and drop the zeros that pad them."""
        style, cells = _STYLES[self.format], numbers(shard, self.dof + 1, self.springs)
        inner, last = _words(self.dof + 1, style)
        u, v = np.triu_indices(self.dof + 1, 1)
        indices, which = np.unique((v - u + 1)[cells].sum(axis=1), return_inverse=True)
        fields = [
            np.full(len(shard), style.opening.encode()),
            inner[cells[:, :-1]],
            last[cells[:, -1]],
            np.array([style.robustness.format(index) for index in indices], np.bytes_)[which],
            np.array([style.verdict.format(*each) for each in outcomes], np.bytes_),
            np.full(len(shard), style.closing.encode()),
        ]
        octets = np.hstack([each.view(np.uint8).reshape(len(shard), -1) for each in fields])
        return bytes(octets[octets != 0])

    def __call__(self, shard: Chunk) -> Done:
        counts, outcomes, verdicts = [0] * len(VERDICTS), [], None
        if self.judges:
            own = judge(self.dof + 1, self.springs, self.loads, self.seed)
            decided = own(numbers(shard, self.dof + 1, self.springs))
            counts = np.bincount(decided.verdicts, minlength=len(VERDICTS)).tolist()
            rows = np.flatnonzero((decided.verdicts == SOLVABLE) | (not self.only_solvable))
            shard = shard[rows]
            if self.decide:
                verdicts = decided.verdicts[rows]
            if self.decide and self.format != "binary":
                outcomes = [
                    (VERDICTS[decided.verdicts[row]], decided.reason(row)) for row in rows.tolist()
                ]
        if self.format == "binary":
            data = binary.records(self.dof, shard, verdicts)
        else:
            data = self._lines(shard, outcomes) if len(shard) else b""
        return Done(data, len(shard), tuple(counts))
