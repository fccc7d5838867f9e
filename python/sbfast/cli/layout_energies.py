"""sbfast enumerate --least-energy"""

from pathlib import Path
from typing import TYPE_CHECKING

from sbfast.cli.terminal import print_json, print_table, progress_bar, say
from sbfast.support.errors import InputError, located
from sbfast.support.plain_text import counted

if TYPE_CHECKING:
    from sbfast.layouts.space import Chunk, Space
    from sbfast.model.mechanism import Mechanism


def require_energy_list(space: "Space", size: int | None, output: Path | None) -> None:
    """Refuse before any layout is sought. `size` is how many are asked for, if not all."""
    from sbfast.balance.solve.ranking import require_rankable
    from sbfast.layouts.sampling import estimate

    if output and output.suffix.lower() != ".toml":
        raise InputError(
            "with --least-energy, -o writes the first design; name a .toml file, and redirect "
            "--json with > to keep the list"
        )
    if size is not None:
        require_rankable(size, space.springs)
        return
    with located("by estimate"):  # about half of those that have to be decided are solvable
        require_rankable(estimate(space).layouts // 2, space.springs)


def list_by_energy(
    mechanism: "Mechanism",
    space: "Space",
    chosen: "Chunk | None",
    seed: int,
    output: Path | None,
    json: bool,
) -> int:
    """Rank the `chosen` layouts, or all of the space. Returns the exit status."""
    import numpy as np

    from sbfast.balance.solve.ranking import rank_by_energy
    from sbfast.io.save import save
    from sbfast.layouts.listing import chunks
    from sbfast.layouts.space import Rules, as_text
    from sbfast.support.measures import figures

    if chosen is None:
        chosen = np.vstack([Rules(space).none(), *chunks(space)])
    with progress_bar() as progress:
        ranked = rank_by_energy(mechanism, chosen, seed=seed, progress=progress)
    designs = [each.mechanism for each in ranked if each.mechanism]
    if output and designs:
        save(designs[0], output)
    if json:
        print_json(
            {"dof": space.dof, "springs": space.springs, "count": len(ranked), "layouts": ranked}
        )
        return int(not designs)
    remedy = "" if designs else "; raise --margin, or loosen the limits"
    say(f"{counted(len(ranked), 'solvable layout')}, {len(designs):,} within the limits{remedy}.")
    rows = [
        (
            as_text(each.springs),
            str(each.robustness),
            str(each.freedom),
            "none fits" if each.stored_energy is None else figures(each.stored_energy),
        )
        for each in ranked
    ]
    if rows:
        print_table(["layout", "index", "free dimensions", "stored (J)"], rows, most=len(rows))
    if output and designs:
        say()
        say(f"Wrote the first design to {output}.")
    return int(not designs)
