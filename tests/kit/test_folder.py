"""A kit is written whole or not at all, and touches no file that it did not write."""

import json
from pathlib import Path

import pytest

from sbfast import InputError
from sbfast.kit.folder import MANIFEST, _digest, write_folder

FIRST = {"index.html": b"one", "parts/B1.stl": b"plate", "meshes/01.stl": b"link"}
SECOND = {"index.html": b"two", "parts/B2.stl": b"spacer"}


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.fixture
def kit(tmp_path):
    write_folder(tmp_path / "kit", FIRST)
    return tmp_path / "kit"


def test_a_new_kit_replaces_the_old_and_leaves_the_users_files(kit):
    (kit / "parts" / "mine.stl").write_bytes(b"mine")
    (kit / "parts" / "B1.stl").write_bytes(b"edited")
    write_folder(kit, SECOND)
    assert contents(kit) == {**SECOND, "parts/mine.stl": b"mine", "parts/B1.stl": b"edited"}
    assert not (kit / "meshes").exists()


@pytest.mark.parametrize("name", ["index.html", "parts/B2.stl"])
def test_a_file_of_the_users_is_never_replaced(kit, name):
    (kit / name).write_bytes(b"mine")
    with pytest.raises(InputError, match="move it away, or name another folder"):
        write_folder(kit, SECOND)
    assert contents(kit) == {**FIRST, name: b"mine"}


@pytest.mark.parametrize("moves", range(7))
@pytest.mark.parametrize("fault", [OSError(28, "No space left"), KeyboardInterrupt()])
def test_a_kit_that_is_cut_short_leaves_the_old_one(kit, monkeypatch, moves, fault):
    rename, calls = Path.rename, iter(range(100))

    def failing(self, target):
        if next(calls) == moves:
            raise fault
        return rename(self, target)

    monkeypatch.setattr(Path, "rename", failing)
    with pytest.raises((InputError, KeyboardInterrupt)):
        write_folder(kit, SECOND)
    assert contents(kit) == FIRST and (kit / MANIFEST).exists()


def test_a_manifest_cannot_name_a_file_outside_the_folder(kit):
    outside = kit.parent / "thesis.txt"
    outside.write_bytes(b"mine")
    (kit / "link").symlink_to(kit.parent)
    names = ("../thesis.txt", str(outside), "link/thesis.txt")
    (kit / MANIFEST).write_text(json.dumps({"files": dict.fromkeys(names, _digest(b"mine"))}))
    write_folder(kit, {"order.csv": b"new"})
    assert outside.read_bytes() == b"mine"


def test_nothing_is_written_through_a_link(tmp_path):
    for name in ("kit", "elsewhere"):
        (tmp_path / name).mkdir()
    (tmp_path / "kit" / "parts").symlink_to(tmp_path / "elsewhere")
    with pytest.raises(InputError, match="a file or a link is in the kit's way"):
        write_folder(tmp_path / "kit", SECOND)
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("place", ["file", "nowhere/kit"])
def test_a_place_where_no_folder_can_be_is_refused(tmp_path, place):
    (tmp_path / "file").write_bytes(b"mine")
    with pytest.raises(InputError, match="cannot make a kit there"):
        write_folder(tmp_path / place, FIRST)
    assert contents(tmp_path) == {"file": b"mine"}
