"""What a vendor asks for a part."""

from dataclasses import dataclass

from sbfast.model import values
from sbfast.model.links import settle
from sbfast.support.errors import InputError, quoted, suggestion

_PER = ("piece", "pack")


@dataclass(frozen=True, slots=True)
class Price:
    """The part is sold in packs of `pack`. `per` is None where the list does not say."""

    part: str
    amount: float | None = None
    currency: str | None = None
    pack: int = 1
    per: str | None = None

    def __post_init__(self) -> None:
        values.name(self.part, "part")
        settle(self, pack=values.whole(self.pack, "pack", 1))
        if self.amount is not None:
            settle(self, amount=values.number(self.amount, "amount", least=0))
        if self.currency is not None:
            values.name(self.currency, "currency")
        if self.per not in (None, *_PER):
            remedy = suggestion(str(self.per), _PER)
            raise InputError(f"per {quoted(self.per)} is not known; {remedy}")

    def packs(self, pieces: int) -> int:
        return -(-pieces // self.pack)

    def total(self, pieces: int) -> float | None:
        """For the whole packs that hold so many pieces. None where that is in doubt."""
        if self.amount is None or (self.per is None and self.pack > 1):
            return None
        return self.amount * self.packs(pieces) * (self.pack if self.per == "piece" else 1)
