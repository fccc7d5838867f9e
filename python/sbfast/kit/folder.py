"""Write a folder whole or not at all, and touch no file that an earlier kit did not write."""

import hashlib
import json
import os
import shutil
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath

from sbfast.support.errors import InputError

MANIFEST = ".sbfast-kit.json"
"""Each file of the kit, with the SHA-256 of what was written."""

_REMEDY = "move it away, or name another folder"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _is_inside(folder: Path, name: str) -> bool:
    """With no link on its way, which could lead anywhere."""
    path = PurePosixPath(name)
    if path.is_absolute() or ".." in path.parts or "\\" in name or ":" in name or "\0" in name:
        return False
    return not any((folder / own).is_symlink() for own in (path, *path.parents[:-1]))


def own_files(folder: Path) -> set[str]:
    """Those that an earlier kit wrote, and that nobody has changed since."""
    try:
        listed = dict(json.loads((folder / MANIFEST).read_bytes())["files"])
    except (OSError, ValueError, TypeError, KeyError):
        return set()
    found = {MANIFEST}
    for name, digest in listed.items():
        with suppress(OSError):
            is_there = _is_inside(folder, name) and (folder / name).is_file()
            if is_there and _digest((folder / name).read_bytes()) == digest:
                found.add(name)
    return found


def require_room(folder: Path, names: Collection[str], own: Collection[str]) -> None:
    """For these files, given those that may be replaced."""
    try:
        is_new = folder.parent.is_dir() and not os.path.lexists(folder)
        if not (is_new or folder.is_dir()):
            raise InputError(
                f"{folder}: cannot make a kit there; name a folder, or a new one in a folder that "
                "exists"
            )
        for name in names:
            in_the_way = any((folder / x).is_file() for x in PurePosixPath(name).parents)
            if in_the_way or not _is_inside(folder, name):
                first = folder / name.split("/")[0]
                raise InputError(f"{first}: a file or a link is in the kit's way; {_REMEDY}")
            if name not in own and os.path.lexists(folder / name):
                raise InputError(
                    f"{folder / name}: the kit would replace it, and it is not as an earlier kit "
                    f"left it; {_REMEDY}"
                )
    except OSError as error:
        raise InputError(
            f"{folder}: cannot make a kit there ({error.strerror}); name another folder"
        ) from None


def require_room_for_a_kit(folder: Path) -> None:
    """Fail before long work, not after it."""
    require_room(folder, ("index.html", "order.csv", MANIFEST), own_files(folder))


def write_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    own = own_files(folder)
    # A file of the user's that is already right stays the user's.
    new = {x: files[x] for x in sorted(files) if x in own or not _holds(folder / x, files[x])}
    listed = {name: _digest(content) for name, content in new.items()}
    new[MANIFEST] = json.dumps({"files": listed}, indent=1).encode()
    require_room(folder, new, own)
    draft = (folder if folder.is_dir() else folder.parent) / f".sbfast-{os.urandom(6).hex()}.tmp"
    try:
        for name, content in new.items():
            (draft / "new" / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / "new" / name).write_bytes(content)
        if folder.is_dir():
            _swap(folder, draft, sorted(own), list(new))
        else:
            (draft / "new").rename(folder)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write it ({error.strerror}); name a folder that you can write to"
        ) from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _holds(path: Path, content: bytes) -> bool:
    with suppress(OSError):
        return path.is_file() and path.read_bytes() == content
    return False


def _swap(folder: Path, draft: Path, old: list[str], new: list[str]) -> None:
    """The old files go aside and the new ones in. If that is cut short, all moves are undone."""
    moves = [(folder / name, draft / "old" / name) for name in old]
    moves += [(draft / "new" / name, folder / name) for name in new]
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            done.append((source, target))
            source.rename(target)
    except BaseException:
        for source, target in reversed(done):
            if not source.exists():
                target.rename(source)
        raise
    finally:
        for emptied in {(folder / name).parent for name in (*old, *new)} - {folder}:
            with suppress(OSError):
                emptied.rmdir()
