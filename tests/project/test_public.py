"""What is public stays: public.txt lists every name, argument, result field and flag."""

import dataclasses
import inspect
import re
from pathlib import Path
from typing import get_args

import typer.main

import sbfast
from helpers import ROOT
from sbfast.cli.main import app

PINNED = Path(__file__).with_name("public.txt")


def arguments(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if not parameter.name.startswith("_") and parameter.name != "self":
            where = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else place
            optional = "" if parameter.default is parameter.empty else "="
            yield f"{name}({where}: {parameter.name}{optional})"


def result_fields(name, annotation):
    """The fields of a result, and of the results within it."""
    for inner in get_args(annotation):
        yield from result_fields(name, inner)
    if dataclasses.is_dataclass(annotation) and annotation.__name__ not in sbfast.__all__:
        for field in dataclasses.fields(annotation):
            if not field.name.startswith("_"):
                yield f"{name}.{field.name}"
                yield from result_fields(f"{name}.{field.name}", field.type)


def python_surface(prefix, module):
    for name in module.__all__:
        member, full = getattr(module, name), f"{prefix}.{name}"
        yield full
        if inspect.ismodule(member):
            yield from python_surface(full, member)
        elif member is not sbfast.InputError:
            yield from arguments(full, member)
            yield from result_fields(f"{full}()", inspect.signature(member).return_annotation)
    if module is sbfast:
        for name, member in inspect.getmembers(sbfast.Problem):
            if not name.startswith("_"):
                yield f"sbfast.Problem.{name}"
                if inspect.isfunction(member):
                    yield from arguments(f"sbfast.Problem.{name}", member)


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            yield from ((name, flag) for flag in parameter.opts if flag.startswith("-"))


def surface():
    return {*python_surface("sbfast", sbfast), *(f"sbfast {name} {flag}" for name, flag in flags())}


def test_nothing_public_is_lost_and_nothing_is_added_by_accident():
    pinned, present = set(PINNED.read_text().splitlines()), surface()
    assert sorted(pinned - present) == [], "a released name must keep working"
    assert sorted(present - pinned) == [], "add these to public.txt if they are meant for good"


def test_the_manual_names_all_that_is_public():
    manual = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    names = [*sbfast.__all__, *sbfast.layouts.__all__, *sbfast.figures.__all__]
    words = set(re.findall(r"-*\w[\w-]*", manual))
    assert [name for name in (*names, *(flag for _, flag in flags())) if name not in words] == []
