"""A structure's nesting, and which of its blocks carry the risk."""

from itertools import groupby

from rapkit.model.display.block_names import logic_text
from rapkit.model.display.wording import counted
from rapkit.model.problem import Problem
from rapkit.model.structure.groups import Group
from rapkit.model.structure.structure import Structure

MOST_PATHS = 12  # written out for a mesh


def structure_text(problem: Problem) -> str:
    """The structure in one line."""
    groups = problem.structure.groups
    system, count = groups[-1], len(groups[-1].members)
    blocks = counted(count, "block" if len(groups) > 1 else "subsystem")
    if system.mesh:
        text = f"a network of {counted(len(system.mesh.paths), 'minimal path')}"
        text += f" through {blocks}" * (len(groups) > 1)
    elif system.is_series or system.is_parallel:
        text = f"{blocks} in {logic_text(system)}"
    else:
        text = f"at least {system.needed} of {blocks}"
    return text + f", with {counted(len(groups) - 1, 'group')} inside" * (len(groups) > 1)


def structure_lines(problem: Problem) -> list[str]:
    """The nesting as an outline; nothing for a plain series."""
    structure = problem.structure
    if structure.is_series and len(structure.groups) == 1:
        return []
    lines, pending = [], [(0, "", [structure.root])]
    while pending:
        depth, label, blocks = pending.pop()
        if (group := structure.group(blocks[0])) is None:
            text = ", ".join(structure.names[block] for block in blocks)
        elif not group.mesh and max(group.members) < len(structure.names):
            text = f"{_heading(group)}: {', '.join(structure.names[m] for m in group.members)}"
        else:
            text = _heading(group)
            pending += [(depth + 1, *entry) for entry in reversed(_entries(structure, group))]
        lines.append(f"{'  ' * depth}{label}{text}")
    return lines


def _heading(group: Group) -> str:
    text = f"{group.name} ({logic_text(group)})" if group.name else logic_text(group)
    if not group.mesh:
        return text
    paths = ["-".join(str(place + 1) for place in path) for path in group.mesh.paths[:MOST_PATHS]]
    hidden = len(group.mesh.paths) - len(paths)
    return f"{text}, by the paths {', '.join(paths)}{f' and {hidden:,} more' * bool(hidden)}"


def _entries(structure: Structure, group: Group) -> list[tuple[str, list[int]]]:
    """A line for each member, but one for subsystems that follow each other in a series."""
    if not group.is_series:
        places = enumerate(group.members, 1)
        return [(f"{place}. " if group.mesh else "", [member]) for place, member in places]
    runs = groupby(group.members, lambda member: max(member, len(structure.names) - 1))
    return [("", list(run)) for _, run in runs]
