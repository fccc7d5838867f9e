"""Small pieces of the sentences that a kit's page is made of."""

from typing import NamedTuple


class Step(NamedTuple):
    title: str
    lines: list[str]


def listed(words: list[str]) -> str:
    return " and ".join([", ".join(words[:-1]), words[-1]] if words[1:] else words)


def times(count: int, text: str) -> str:
    return f"{count} \N{MULTIPLICATION SIGN} {text}" if count > 1 else text


def numbered(noun: str, numbers: list[int]) -> str:
    plural = "s" if len(numbers) > 1 else ""
    return f"{noun}{plural} {listed([str(number) for number in sorted(numbers)])}"
