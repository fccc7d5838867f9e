"""Find a robot's mesh files as robot tools do, and read their triangles."""

import io
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from sbfast.io.text import decode, read_bytes
from sbfast.model.values import Array
from sbfast.support import extras
from sbfast.support.errors import InputError

_FORMATS = ("stl", "obj", "dae", "ply", "glb")
_PACKAGE = re.compile(r"(?:package|model)://+([^/]+)|(?:file://)?\$\(find\s+([^\s)]+)\s*\)", re.I)
_STL_HEADER = 84  # bytes, of which the last four count the facets
_STL_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])
_NESTING = ("*", "*/*")  # where packages lie in an entry of ROS_PACKAGE_PATH
_UPWARDS = 3  # folders above the robot's file in which its package may begin, under another name


def find(name: str, home: Path, folders: Sequence[Path]) -> Path:
    """The user's `folders` come first, then the place that the name states, then likely ones."""
    name = name.replace("\\", "/")
    for spelling in dict.fromkeys([name, unquote(name)]):
        for place in _places(spelling, home.resolve(), folders):
            if found := _in_any_case(place):
                return found
    raise InputError("not found; name the folder of the meshes with --meshes")


def _places(name: str, home: Path, folders: Sequence[Path]) -> Iterator[Path]:
    match = _PACKAGE.match(name)
    package = (match[1] or match[2]) if match else ""
    inner = name[match.end() :].lstrip("/") if match else name.removeprefix("file://")
    parts = [part for part in (package, *inner.split("/")) if part not in ("", ".", "..")][-20:]
    tails = [Path(*parts[first:]) for first in range(len(parts))]
    yield from (folder / tail for tail in tails for folder in folders)
    above = [home, *home.parents]
    if package:
        listed = _listed("ROS_PACKAGE_PATH")
        shares = [prefix / "share" for prefix in _listed("AMENT_PREFIX_PATH")]
        yield from (root / package / inner for root in (*above, *listed, *shares))
        for root in (*folders, *listed):
            yield from ([root / inner] if root.name == package else [])
            yield from (x / package / inner for depth in _NESTING for x in root.glob(f"{depth}/"))
    yield from (root / inner for root in above[: _UPWARDS + 1])
    if not package and re.match(r"/|\w:/", inner):  # a path on the machine that exported it
        yield from (root / tail for tail in tails[:-1] for root in above[:2])
    yield from (home / tail for tail in tails[-1:])


def _listed(variable: str) -> list[Path]:
    return [Path(entry) for entry in os.environ.get(variable, "").split(os.pathsep) if entry]


def _in_any_case(path: Path) -> Path | None:
    """Files made on Windows often say .STL for .stl."""
    try:
        if path.is_file():
            return path
        alike = (x for x in path.parent.iterdir() if x.name.lower() == path.name.lower())
        return min(filter(Path.is_file, alike), default=None)
    except (OSError, ValueError):
        return None


def read(path: Path, most: int) -> Array:
    """The triangles, of the shape (count, 3, 3). Reading may stop once there are over `most`."""
    kind = path.suffix[1:].lower()
    if kind not in _FORMATS:
        raise InputError("that format is not read; convert it to STL, OBJ or DAE")
    data = read_bytes(path)
    if data.startswith(b"version https://git-lfs"):
        raise InputError("only a Git LFS pointer is there; run git lfs pull")
    try:
        with warnings.catch_warnings(action="ignore"):
            pieces = _pieces(data, kind, most)
    except (InputError, MemoryError):
        raise
    except Exception:  # the libraries raise whatever a damaged file leads to
        pieces = []
    if not sum(map(len, pieces)):
        raise InputError(f"damaged, or without triangles; export it again as {kind.upper()}")
    return np.concatenate(pieces, dtype=np.float64)


def _pieces(data: bytes, kind: str, most: int) -> list[Array]:
    if kind == "dae":
        return _collada(data, most)
    # Most robots have binary STL, and reading it takes far less time than importing trimesh.
    count = int.from_bytes(data[_STL_HEADER - 4 : _STL_HEADER], "little")
    if kind == "stl" and len(data) == _STL_HEADER + count * _STL_FACET.itemsize:
        return [np.frombuffer(data, _STL_FACET, count, _STL_HEADER)["corners"]]
    return _by_trimesh(data, kind)


def _by_trimesh(data: bytes, kind: str) -> list[Array]:
    trimesh = extras.require("trimesh", "robots", "reading meshes")
    if kind == "obj" or (kind == "stl" and b"\0" not in data[:_STL_HEADER]):
        text = decode(data)
        if kind == "stl" and "vertex" in text.lower().rpartition("endsolid")[2]:
            return []  # trimesh would keep the solids before the one that is cut short
        data = _plain(text).encode()
    scene = trimesh.load_scene(io.BytesIO(data), kind, process=False, skip_materials=True)
    placed = (scene.graph[node] for node in scene.graph.nodes_geometry)
    return [
        trimesh.transform_points(mesh.vertices, matrix)[mesh.faces]
        for matrix, name in placed
        if hasattr(mesh := scene.geometry[name], "faces")
    ]


def _plain(text: str) -> str:
    """trimesh passes over an OBJ line that is indented or has tabs, and takes no decimal comma."""
    lines = text.replace("\\\n", " ").replace(",", ".").split("\n")
    return "\n".join(" ".join(line.partition(" #")[0].split()) for line in lines)


def _collada(data: bytes, most: int) -> list[Array]:
    """trimesh would pass over broken geometry in silence. As in ROS, `up_axis` turns nothing."""
    collada = extras.require("collada", "robots", "reading DAE meshes")
    if b"<!ENTITY" in data:
        raise InputError("XML entities are never expanded; export it again without them")
    document = collada.Collada(io.BytesIO(data), ignore=[collada.DaeError])
    pieces, count = [], 0
    loaded = {f"#{geometry.id}" for geometry in document.geometries}
    if any(
        x.get("url") not in loaded for x in document.xmlnode.iterfind(".//{*}instance_geometry")
    ):
        return []
    for geometry in document.scene.objects("geometry"):
        for primitive in geometry.primitives():
            faces = primitive.triangleset() if hasattr(primitive, "triangleset") else primitive
            if isinstance(faces, collada.triangleset.BoundTriangleSet) and len(faces):
                pieces.append(
                    faces.vertex[faces.vertex_index] * (document.assetInfo.unitmeter or 1)
                )
                count += len(faces)
        if count > most:
            break
    return pieces
