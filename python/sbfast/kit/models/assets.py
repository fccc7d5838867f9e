"""The robot's own meshes and textures, under names that stay within the kit."""

import re
from pathlib import Path

from sbfast.io.text import read_bytes
from sbfast.kit.parts import binary_stl
from sbfast.model.values import Array

_UNSAFE = re.compile(r"[^A-Za-z0-9_-]+")
_LONGEST = 40
_MOST_FACES = 200_000  # that MuJoCo reads from one STL


class Assets:
    """`files` goes by the path within the kit. A number keeps any two names apart."""

    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self._known: dict[bytes, str] = {}

    def _add(self, stem: str, suffix: str, content: bytes) -> str:
        if content not in self._known:
            stem = _UNSAFE.sub("_", stem).strip("_")[:_LONGEST]
            name = f"meshes/{len(self.files) + 1:02}-{stem}.{_UNSAFE.sub('', suffix)[:_LONGEST]}"
            self.files[name], self._known[content] = content, name
        return self._known[content]

    def copy(self, path: Path) -> str:
        return self._add(path.stem, path.suffix, read_bytes(path))

    def stls(self, stem: str, triangles: Array) -> list[str]:
        """In as many pieces as MuJoCo needs."""
        count = -(-len(triangles) // _MOST_FACES)
        return [
            self._add(stem, "stl", binary_stl(triangles[first::count])) for first in range(count)
        ]
