"""Guessing which columns give a subsystem's demand and its parts' capacities."""

from collections.abc import Sequence

from rapkit.errors import InputError
from rapkit.formats.sheets.cells import figure
from rapkit.formats.sheets.quantities import factor
from rapkit.formats.sheets.reading.working import Groups, WorkingColumn, WorkingTable


def _unit(table: WorkingTable, column: WorkingColumn) -> str:
    units = (found.unit for found in map(figure, column.sample(table.rows)) if found)
    return column.unit or next(filter(None, units), "")


def _converts(source: str, target: str) -> bool:
    try:
        return bool(source and target and factor(source, target))
    except InputError:
        return False


def pair_capacity_and_demand(table: WorkingTable, groups: Groups) -> None:
    """A rating is a capacity only beside a demand, and a load a demand only beside a capacity."""
    free = [
        column
        for column in table.columns
        if (not column.role or (column.parsed.name.strip(".") == "cap" and not column.is_stated))
        and "numbers" in column.facts
        and not column.facts & {"cost", "money", "timed", "per_time", "failure", "factor"}
        and not table.is_wanted(column)
    ]
    asking = [
        c
        for c in free
        if (c.facts & {"demand", "required", "duty", "target"} or c.facts >= {"min", "capacity"})
        and ("irrelevant" not in c.facts or "flow" in c.facts)  # a head or a voltage is no demand
        and not c.facts >= {"quantity", "counts"}
    ]
    demands = table.having("demand") or [
        column
        for column in asking
        if not column.facts & {"resource", "weight", "reliability", "availability"}
        and ("target" not in column.facts or "physical" in column.facts)
        and (column.is_uniform(groups) or not column.facts & {"used", "capacity", "duty"})
    ]
    free = [column for column in free if column not in demands]
    rated = [column for column in free if "capacity" in column.facts]
    if not demands:
        _check_unnamed_demand(table, groups, free)
        shares = [c for c in rated if "percent" in c.facts and not table.get("required")]
        for column in shares[:1]:
            column.role, column.reason = "capacity", "against a demand of 100%"
        return
    demand, unit = demands[0], _unit(table, demands[0])
    alike = [column for column in free if _converts(_unit(table, column), unit)]
    words = {*demand.parsed.name.split()}
    namesakes = [column for column in free if {*column.parsed.name.split()} < words]
    capacities = table.having("capacity") or [c for c in rated if c in alike] or alike or namesakes
    capacities = capacities or [c for c in rated if "used" not in demand.facts or not unit]
    if len(capacities) > 1 or (capacities and demands[1:]):
        rival = (capacities[1:] or demands[1:])[0]
        role = "capacity" if capacities[1:] else "demand"
        raise rival.not_understood(f"and another could both be the {role}", role)
    if capacities:
        demand.role, capacities[0].role = "demand", "capacity"


def _check_unnamed_demand(
    table: WorkingTable, groups: Groups, free: Sequence[WorkingColumn]
) -> None:
    """Refuse a likely demand: one figure a subsystem, in the unit of a rating that varies."""
    rated = [c for c in free if c.facts & {"capacity", "flow"} and not c.is_uniform(groups)]
    for column in free if rated else ():
        is_plain = column.facts & {"used", "irrelevant"} and "flow" not in column.facts
        if not is_plain and column.is_uniform(groups):
            for other in rated:
                if _converts(_unit(table, column), _unit(table, other)):
                    raise column.not_understood(f"may be the demand on {other.label}", "demand")
