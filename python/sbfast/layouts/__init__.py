"""Which pairs of a chain's links carry springs: count, list, rank and decide such layouts."""

from sbfast.layouts.binary import read
from sbfast.layouts.counting import count, histogram
from sbfast.layouts.lin import criteria
from sbfast.layouts.listing import chunks
from sbfast.layouts.ranking import best, rank
from sbfast.layouts.runs import write
from sbfast.layouts.sampling import sample
from sbfast.layouts.space import Space, unpack
from sbfast.layouts.verdicts import decide

__all__ = [
    "Space",
    "best",
    "chunks",
    "count",
    "criteria",
    "decide",
    "histogram",
    "rank",
    "read",
    "sample",
    "unpack",
    "write",
]
