"""The compact file of layouts, and its reader. docs/layouts.md gives the format."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from sbfast.layouts.space import MOST_DOF, Chunk
from sbfast.layouts.verdicts import VERDICTS
from sbfast.support.atomic import PathLike
from sbfast.support.display import Displayed
from sbfast.support.errors import InputError, located

_MAGIC, _VERSION = b"\x89SBFAST\n", 1
_HEADER = struct.Struct("<8s4H")
_TRAILER = struct.Struct("<QI")
_BYTES_A_READ = 2**20
_DAMAGED = "it is cut short or damaged; copy it again, or write it again with sbfast enumerate"


def record_bytes(dof: int) -> int:
    return -(-dof * (dof + 1) // 16)


def header(dof: int, springs: int, decided: bool) -> bytes:
    return _HEADER.pack(_MAGIC, _VERSION, dof, springs, decided)


def records(dof: int, chunk: Chunk, verdicts: NDArray[np.int64] | None) -> bytes:
    octets = np.ascontiguousarray(chunk, "<u8").view(np.uint8)[:, : record_bytes(dof)]
    if verdicts is not None:
        octets = np.column_stack([octets, verdicts.astype(np.uint8)])
    # As one item a record, NumPy copies several times faster.
    return octets.view(f"V{octets.shape[1]}").tobytes()


def trailer(count: int, checksum: int) -> bytes:
    return _TRAILER.pack(count, checksum)


@contextmanager
def _opened(path: PathLike) -> Iterator[BinaryIO]:
    with located(path):
        try:
            if Path(path).exists() and not Path(path).is_file():
                raise InputError("it is not a file; check the path")
            with Path(path).open("rb") as stream:
                yield stream
        except OSError as error:
            raise InputError(f"cannot read it ({error.strerror}); check the path") from None


@dataclass(frozen=True)
class Stored(Displayed):
    """A binary file of layouts. Iterating gives (chunk, verdicts), in constant memory.

    `verdicts` is an array of strings, or None where the layouts were not decided.
    """

    path: str
    dof: int
    springs: int
    count: int
    decided: bool
    _checksum: int = field(repr=False)

    def __iter__(self) -> Iterator[tuple[Chunk, NDArray[np.str_] | None]]:
        width = record_bytes(self.dof)
        step = _BYTES_A_READ // width
        with _opened(self.path) as stream:
            checksum = zlib.crc32(stream.read(_HEADER.size))
            for start in range(0, self.count, step):
                rows = np.zeros((min(step, self.count - start), width + self.decided), np.uint8)
                complete = stream.readinto(rows.data) == rows.size  # type: ignore[attr-defined]
                checksum = zlib.crc32(rows.data, checksum)
                chunk = np.pad(rows[:, :width], ((0, 0), (0, -width % 8))).view("<u8")
                if (
                    not complete
                    or (start + step >= self.count and checksum != self._checksum)
                    or (np.bitwise_count(chunk).sum(axis=1) != self.springs).any()
                    or (rows[:, width:] >= len(VERDICTS)).any()
                ):
                    raise InputError(_DAMAGED)
                yield chunk, np.array(VERDICTS)[rows[:, width]] if self.decided else None


def read(path: PathLike) -> Stored:
    """Open a binary file that `write` or sbfast enumerate wrote."""
    with _opened(path) as stream:
        start, size = stream.read(_HEADER.size), stream.seek(0, 2)
        if not start.startswith(_MAGIC):
            raise InputError("it is not a binary file of layouts; write one with -o NAME.bin")
        if size < _HEADER.size + _TRAILER.size:
            raise InputError(_DAMAGED)
        _, version, dof, springs, decided = _HEADER.unpack(start)
        if version != _VERSION:
            raise InputError(f"its version is {version}, and this sbfast reads {_VERSION}; upgrade")
        end = stream.seek(size - _TRAILER.size)
        count, checksum = _TRAILER.unpack(stream.read(_TRAILER.size))
        fits = _HEADER.size + count * (record_bytes(dof) + decided) == end
        if not (fits and 1 <= dof <= MOST_DOF and decided <= 1):
            raise InputError(_DAMAGED)
    return Stored(str(path), dof, springs, count, bool(decided), checksum)
