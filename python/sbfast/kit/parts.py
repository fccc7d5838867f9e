"""The files of the parts to make: STL to print, and DXF to cut. Both are in millimetres."""

import io
from collections.abc import Iterable
from typing import Any

import numpy as np

from sbfast.kit.hardware.detailed import Hardware
from sbfast.kit.hardware.records import Made
from sbfast.kit.hardware.solids import TO_MM, Prism
from sbfast.mechanics.surface import areas_and_normals
from sbfast.model.values import Array

_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])
_HEADER = 80
_DECIMALS = 5


def stem(hardware: Hardware, made: Made) -> str:
    """No text of the user's is in a file's name."""
    return f"parts/{made.tag}-{hardware.mechanism.brackets[made.row].kind}"


def stl_name(hardware: Hardware, made: Made) -> str:
    return stem(hardware, made) + ".stl"


def part_files(hardware: Hardware) -> dict[str, bytes]:
    files = {}
    for made in hardware.made.values():
        files[stl_name(hardware, made)] = binary_stl(made.solid.triangles * TO_MM)
        if isinstance(blank := made.solid.added[0], Prism):
            circles = [(hole.at[:2], hole.diameter) for hole in made.holes]
            files[stem(hardware, made) + ".dxf"] = dxf(blank.rings, circles)
    return files


def binary_stl(triangles: Array) -> bytes:
    facets = np.zeros(len(triangles), _FACET)
    facets["normal"], facets["corners"] = areas_and_normals(triangles)[1], triangles
    return b"sbfast".ljust(_HEADER) + len(facets).to_bytes(4, "little") + facets.tobytes()


def dxf(
    rings: Iterable[Array], circles: Iterable[tuple[Array, float]], marks: Iterable[Array] = ()
) -> bytes:
    """Rings and circles, by centre and diameter, on the layer CUT; and marks on DATUM."""
    import ezdxf

    document: Any = ezdxf.new("R2010", units=ezdxf.units.MM)
    space = document.modelspace()
    cut = {"layer": document.layers.add("CUT").dxf.name}
    for ring in rings:
        points = (ring * (TO_MM, TO_MM, 1)).round(_DECIMALS + 3)
        space.add_lwpolyline(points.tolist(), "xyb", close=True, dxfattribs=cut)
    for centre, diameter in circles:
        space.add_circle(
            (centre * TO_MM).round(_DECIMALS), round(diameter * TO_MM / 2, _DECIMALS), cut
        )
    for mark in marks:
        if "DATUM" not in document.layers:
            document.layers.add("DATUM")
        space.add_point((mark * TO_MM).round(_DECIMALS), {"layer": "DATUM"})
    document.write(text := io.StringIO())
    return text.getvalue().encode()
