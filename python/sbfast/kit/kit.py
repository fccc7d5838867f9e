"""Put a kit together."""

from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from sbfast.figures.style import styled
from sbfast.figures.subject import Subject, mechanism_of
from sbfast.io.load import load
from sbfast.io.save import to_text_beside
from sbfast.kit import folder
from sbfast.kit.cad import step_files
from sbfast.kit.cautions import as_made, cautions
from sbfast.kit.drilling import templates
from sbfast.kit.models.additions import additions, is_new, on_the_robot
from sbfast.kit.models.assets import Assets
from sbfast.kit.models.robot_urdf import robot_urdf
from sbfast.kit.models.robot_xml import robot_xml
from sbfast.kit.models.source import source_of
from sbfast.kit.models.torques import torque_files
from sbfast.kit.order import order, to_csv
from sbfast.kit.page import Assembly
from sbfast.kit.parts import part_files
from sbfast.kit.plan import Plan
from sbfast.kit.template_sheets import Sheet, template_files
from sbfast.model.mechanism import Mechanism
from sbfast.model.parameters import require_complete
from sbfast.support import limits
from sbfast.support.errors import InputError
from sbfast.support.measures import shown_in

_DESIGN = "design.toml"


class Written(NamedTuple):
    files: list[str]
    notes: list[str]


def write_kit(shown: Any, place: Path, units: str = "metric") -> Written:
    """`shown` is a design, or a result that holds one and so spares its check."""
    design = mechanism_of(shown)
    require_complete(design, "export")
    folder.require_room_for_a_kit(place)
    count = len(design.balancers()) + len(design.brackets)
    limits.require_at_most(
        count, limits.KIT_PARTS, "parts", "export a MuJoCo model or the parts list"
    )
    if not design.balancers():
        raise InputError("it has no balancers to build; run sbfast fit with -o first")
    source = source_of(design)
    if source and source.path.resolve() in {
        (place / name).resolve() for name in folder.own_files(place)
    }:
        raise InputError(f"the kit would replace its own robot, {source.path}; name another folder")
    with step_files() as cad, shown_in(units), styled():
        plan = Plan(Subject(shown, units), source)
        cad.send(plan)
        notes, lines, files = cautions(plan), order(plan), part_files(plan.hardware)
        files |= _models(plan, files, notes)
        sheets = [Sheet(plan, template) for template in templates(plan)]
        files |= template_files(sheets)
        files |= {"order.csv": to_csv(plan, lines), _DESIGN: _design_file(design, place)}
        facts = list(as_made(plan, notes))
        assembly = Assembly(plan, lines, sheets)
        files |= cad.files(notes)
        files["index.html"] = assembly.page(sorted(files), notes, facts).encode()
    folder.write_folder(place, files)
    return Written(sorted(files), notes)


def _models(plan: Plan, parts: dict[str, bytes], notes: list[str]) -> dict[str, bytes]:
    """A model that cannot be written does not hold up the parts."""
    source, hardware, assets, files = plan.source, plan.hardware, Assets(), {}
    robot = source.robot if source else None
    try:
        files["robot.xml"] = robot_xml(hardware, source, assets, parts, notes).encode()
    except InputError as error:
        assets = Assets()
        notes.append(f"There is no robot.xml: {error}.")
    if source and source.is_urdf:
        added = [on_the_robot(each, hardware, source.robot) for each in additions(hardware, robot)]
        files["robot.urdf"] = robot_urdf(source, [each for each in added if each], assets).encode()
        if None in added:
            notes.append("robot.urdf lacks what is on the moving links that only the design has.")
    new = plan.design.keeping(lambda part: is_new(robot, part.table, part))
    return files | assets.files | torque_files(new)


def _design_file(design: Mechanism, place: Path) -> bytes:
    """One that the user has edited stays as it is, if it is the design."""
    path = place / _DESIGN
    if path.is_file() and _DESIGN not in folder.own_files(place):
        with suppress(InputError):
            if load(path, meshes=design._mesh_folders) == design:
                return path.read_bytes()
    return to_text_beside(design, path).encode()
