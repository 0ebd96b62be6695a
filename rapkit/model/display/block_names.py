"""Words for the groups of a structure."""

from rapkit.model.structure.groups import Group
from rapkit.model.structure.structure import Structure


def logic_text(group: Group) -> str:
    if group.mesh:
        return f"mesh of {len(group.members)}"
    if group.is_series or group.is_parallel:
        return "series" if group.is_series else "parallel"
    return f"at least {group.needed} of {len(group.members)}"


def block_title(structure: Structure, block: int) -> str:
    """A subsystem's name, or a group's; without one, its first and last subsystems."""
    if (group := structure.group(block)) is None:
        return structure.names[block]
    if group.name:
        return f"{group.name} ({logic_text(group)})"
    first, *others = (structure.names[i] for i in structure.subsystems_in(block))
    rest = f" ... {others[-1]}" if len(others) > 2 else "".join(f", {name}" for name in others)
    return f"{first}{rest} ({logic_text(group)})"
