"""Write a long output so that a run that is killed can go on where it was.

The bytes go to NAME.partial, which becomes NAME at the end. NAME.checkpoint says how many of them
are safe on the disk, and how many layouts those hold. Whatever lies past them is written again.
"""

import json
import os
import shutil
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from sbfast.support.atomic import write_text
from sbfast.support.errors import InputError

_MAGIC, _VERSION = "sbfast checkpoint", 1
_SECONDS_BETWEEN = 0.5
_BYTES_A_READ = 2**22


class Position(NamedTuple):
    """How far an output has got. `checksum` is the CRC-32 of its bytes."""

    size: int = 0
    checksum: int = 0
    layouts: int = 0
    solvable: int = 0
    impossible: int = 0
    unknown: int = 0


class Output:
    """A stream that keeps count, and that saves its position where it has a checkpoint."""

    def __init__(self, stream: BinaryIO) -> None:
        self.stream, self.position = stream, Position()

    def append(self, data: bytes, layouts: int = 0, verdicts: tuple[int, ...] = (0, 0, 0)) -> None:
        self.stream.write(data)
        size, checksum, *counts = self.position
        sums = (old + new for old, new in zip(counts, (layouts, *verdicts), strict=True))
        self.position = Position(size + len(data), zlib.crc32(data, checksum), *sums)

    def save(self) -> None:
        self.stream.flush()

    def save_if_due(self) -> None:
        self.save()


class _Checkpointed(Output):
    def __init__(self, stream: BinaryIO, checkpoint: Path, request: dict[str, Any]) -> None:
        super().__init__(stream)
        self._checkpoint, self._request = checkpoint, request
        if checkpoint.exists():
            earlier, position = read_checkpoint(checkpoint)
            if earlier != request:
                keys = request | earlier
                differing = ", ".join(key for key in keys if earlier.get(key) != request.get(key))
                raise InputError(
                    f"{checkpoint}: it belongs to an unfinished run that differs in {differing}; "
                    "repeat that run's options, or delete it to start afresh"
                )
            if _checksum(stream, position.size) == position.checksum:
                self.position = position
        stream.truncate(stream.seek(self.position.size))
        self._saved = time.monotonic()

    def sync(self) -> None:
        self.stream.flush()
        os.fsync(self.stream.fileno())

    def save(self) -> None:
        self.sync()
        content = {"format": _MAGIC, "version": _VERSION, "request": self._request}
        content |= self.position._asdict()
        write_text(self._checkpoint, json.dumps(content | {"seal": _seal(content)}) + "\n")
        self._saved = time.monotonic()

    def save_if_due(self) -> None:
        if time.monotonic() - self._saved > _SECONDS_BETWEEN:
            self.save()


def _seal(content: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(content, sort_keys=True).encode())


def _checksum(stream: BinaryIO, size: int) -> int | None:
    checksum = stream.seek(0)
    while size and (data := stream.read(min(size, _BYTES_A_READ))):
        size, checksum = size - len(data), zlib.crc32(data, checksum)
    return None if size else checksum


def read_checkpoint(path: Path) -> tuple[dict[str, Any], Position]:
    """What the run was asked for, and how far it got."""
    cause = "it is not a checkpoint, or it is damaged"
    with path.open("rb") as stream, suppress(ValueError, KeyError, TypeError, RecursionError):
        content = dict(json.loads(stream.read(_BYTES_A_READ)))
        if content["format"] == _MAGIC and content["version"] != _VERSION:
            cause = "another release of sbfast wrote it"
        elif content.pop("seal") == _seal(content):
            return content["request"], Position(*(content[key] for key in Position._fields))
    raise InputError(f"{path}: {cause}; delete it to start afresh")


def _lock(stream: BinaryIO, path: Path) -> None:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{path}: another run is writing it; wait, or name another") from None


def _beside(path: Path, suffix: str) -> Path:
    target = path.resolve()
    return target.with_name(target.name + suffix)


def room_for(path: Path) -> int:
    """The bytes that the output can grow to."""
    partial = _beside(path, ".partial")
    return shutil.disk_usage(partial.parent).free + (partial.exists() and partial.stat().st_size)


@contextmanager
def resumable(path: Path, request: dict[str, Any]) -> Iterator[Output]:
    """An output that starts where an earlier run of the same request stopped."""
    partial, checkpoint = _beside(path, ".partial"), _beside(path, ".checkpoint")
    with os.fdopen(
        os.open(partial, os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o666), "r+b"
    ) as stream:
        _lock(stream, path)
        try:
            output = _Checkpointed(stream, checkpoint, json.loads(json.dumps(request)))
            yield output
            output.sync()
        except BaseException:
            if not checkpoint.exists():
                stream.close()
                partial.unlink()
            raise
    if path.exists():
        shutil.copymode(path, partial)
    partial.replace(path.resolve())
    checkpoint.unlink(missing_ok=True)
