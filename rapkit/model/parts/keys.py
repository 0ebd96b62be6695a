"""Every key of a component, a subsystem, a condition and a problem, declared once.

The constructors' checks, the keys that a file may hold, what `save` writes, the JSON Schema and
the reference in docs/files.md all follow from the four tables below. To add a key:

1. Declare it here. `save` writes keys in the order of their table.
2. Give `Component`, `Subsystem` or `Problem` an attribute and a keyword of the same name.
3. Run `python docs/write_keys.py`, which rewrites the schema and the reference.
"""

from collections.abc import Callable, Mapping
from enum import StrEnum
from typing import Any, NamedTuple

from rapkit.errors import InputError, quoted
from rapkit.model import numbers, units
from rapkit.model.parts import checks

STRATEGIES = ("active", "cold", "warm")
MEASURES = ("reliability", "availability")


class Kind(StrEnum):
    """What a key's value is. A number may always be given as a string, which keeps its digits."""

    PROBABILITY = "probability"  # from 0 to 1
    PROBABILITY_OR_RANGE = "probability_or_range"  # or {min, max}, for the solver to choose from
    TIME = "time"  # above 0; converted to hours if it has a unit
    RATE = "rate"  # 0 or more; converted to per hour if it has a unit
    AMOUNT = "amount"  # 0 or more, in the user's own unit
    POSITIVE = "positive"  # an amount above 0
    FACTOR = "factor"  # 0 or more; it may be written as a percentage
    NUMBER = "number"  # without a unit, from the key's `least` to its `most`
    WHOLE = "whole"  # a whole number, from the key's `least` to its `most`
    CAP = "cap"  # a whole number from 1, or "none"
    BOOLEAN = "boolean"
    TEXT = "text"
    CHOICE = "choice"  # one of the key's `choices`
    CHOICES = "choices"  # one of the key's `choices`, or a list of them
    AMOUNTS = "amounts"  # an amount for each resource
    FORMULAS = "formulas"  # a formula for each resource
    FACTORS = "factors"  # a factor for each of some conditions
    # The constructors check these themselves, because the check needs more than the value.
    NAME = "name"
    RESOURCE = "resource"
    COMPONENTS = "components"
    SUBSYSTEMS = "subsystems"
    CONDITIONS = "conditions"
    PATHS = "paths"
    EDGES = "edges"
    BLOCKS = "blocks"


class Key(NamedTuple):
    """A key of problem files, which is also a keyword and an attribute in Python."""

    name: str
    kind: Kind
    sentence: str  # what it means, for a user
    since: int = 1  # the file format that introduced it
    default: object = None  # the value that it takes if it is not given
    if_absent: str = ""  # what holds if it is not given, in words, where no value says that
    least: float = 1
    most: float = 10**9
    choices: tuple[str, ...] = ()
    always_saved: bool = False  # `save` writes it even if it is empty or has its default
    # For a key that has an effect only in the schemes that name it in `Scheme.keys`: where that is,
    # in words. In other subsystems, reports list the key as not used.
    counts_only: str = ""

    def check(self, value: object) -> Any:
        """The value in the form that is kept. A wrong one raises an InputError with the cure."""
        return _CHECKS[self.kind](value, self) if self.kind in _CHECKS else value


def _checked_number(value: object, key: Key) -> float:
    if not key.least <= (number := numbers.amount(value, key.name)) <= key.most:
        raise InputError(
            f"{key.name} is {quoted(value)}. Give a number from {key.least} to {key.most:,}."
        )
    return number


_CHECKS: dict[Kind, Callable[[object, Key], object]] = {
    Kind.PROBABILITY: lambda value, key: numbers.probability(value, key.name),
    Kind.PROBABILITY_OR_RANGE: lambda v, key: checks.checked_probability_or_range(v, key.name),
    Kind.TIME: lambda value, key: units.time(value, key.name),
    Kind.RATE: lambda value, key: units.rate(value, key.name),
    Kind.AMOUNT: lambda value, key: numbers.amount(value, key.name),
    Kind.POSITIVE: lambda value, key: numbers.positive(value, key.name),
    Kind.FACTOR: lambda value, key: units.factor(value, key.name),
    Kind.NUMBER: _checked_number,
    Kind.WHOLE: lambda value, key: numbers.whole(value, key.name, int(key.least), int(key.most)),
    Kind.CAP: lambda value, key: checks.checked_cap(value, key.name),
    Kind.BOOLEAN: lambda value, key: checks.checked_boolean(value, key.name),
    Kind.TEXT: lambda value, key: checks.checked_text(value, key.name),
    Kind.CHOICE: lambda value, key: checks.checked_choice(value, key.name, key.choices),
    Kind.CHOICES: lambda value, key: checks.checked_choices(value, key.name, key.choices),
    Kind.AMOUNTS: lambda value, key: numbers.Amounts.checked(value, key.name),
    Kind.FORMULAS: lambda value, key: checks.checked_formulas(value, key.name),
    Kind.FACTORS: lambda value, key: checks.checked_factors(value, key.name),
}


def checked(keys: Mapping[str, Key], arguments: Mapping[str, object]) -> dict[str, Any]:
    """Those of a constructor's arguments that are keys and were given, each of them checked.

    The kinds that the constructors check themselves are left out.
    None stands for "not given", unless the key has a default value: then it is a wrong value.
    """
    return {
        name: _CHECKS[key.kind](value, key)
        for name, key in keys.items()
        if (value := arguments[name]) is not None or key.default is not None
        if key.kind in _CHECKS
    }


def _by_name(*keys: Key) -> Mapping[str, Key]:
    return {key.name: key for key in keys}


COMPONENT = _by_name(
    Key("name", Kind.NAME, "The name of this type.", if_absent="its number"),
    Key("mtbf", Kind.TIME, "The mean time between failures."),
    Key("failure_rate", Kind.RATE, "The constant rate at which a running unit fails."),
    Key(
        "weibull_shape",
        Kind.NUMBER,
        "The shape of a Weibull life. It needs `weibull_scale`.",
        since=2,
        least=0.01,
        most=1000,
    ),
    Key("weibull_scale", Kind.TIME, "The age by which 63% of units have failed.", since=2),
    Key(
        "erlang_shape",
        Kind.WHOLE,
        "The number of stages of an Erlang life, each of which ends at `failure_rate`.",
        since=2,
        if_absent="1",
        most=1000,
    ),
    Key(
        "duty",
        Kind.PROBABILITY,
        "The share of the mission for which a unit runs.",
        since=2,
        if_absent="1",
    ),
    Key(
        "dormant_failure_rate",
        Kind.RATE,
        "The rate at which a warm spare fails while it waits.",
        since=2,
        counts_only="in warm standby",
    ),
    Key(
        "beta",
        Kind.PROBABILITY,
        "The share of failures that take all units of this type at once.",
        since=2,
        if_absent="0",
    ),
    Key(
        "mttr",
        Kind.TIME,
        "The mean time to repair, beside `mtbf` or `failure_rate`.",
        since=2,
        counts_only="for availability (--measure availability)",
    ),
    Key("availability", Kind.PROBABILITY, "The share of time for which one unit is up.", since=2),
    Key(
        "capacity",
        Kind.AMOUNT,
        "What one working unit delivers towards the subsystem's `demand`.",
        since=2,
        counts_only="against a demand",
    ),
    Key(
        "running_uses",
        Kind.AMOUNTS,
        "What each running unit uses of each resource, on top of `uses`.",
        since=2,
    ),
    Key(
        "formulas",
        Kind.FORMULAS,
        "What n units of reliability r use together of each resource, on top of `uses`.",
        since=2,
    ),
    Key(
        "reliability",
        Kind.PROBABILITY_OR_RANGE,
        "The chance that one unit lasts the mission. From format 2, a range such as "
        "`{ min = 0.5, max = 0.999 }` leaves it to the solver.",
    ),
    Key("unreliability", Kind.PROBABILITY, "The chance that one unit fails in the mission."),
    Key("uses", Kind.AMOUNTS, "What one unit uses of each resource.", always_saved=True),
    Key(
        "stock",
        Kind.WHOLE,
        "The most units of this type that may be used, beyond those `installed`.",
        if_absent="no limit",
        least=0,
    ),
    Key(
        "installed",
        Kind.WHOLE,
        "The units that are there already. They draw on neither `uses` nor `formulas`.",
        since=3,
        default=0,
        least=0,
        most=1_000_000,
    ),
    Key(
        "stress",
        Kind.FACTORS,
        "This type's own stress in the conditions that it names. It replaces theirs.",
        since=3,
    ),
)
# A component has exactly one of these.
LIVES = ("reliability", "unreliability", "failure_rate", "mtbf", "weibull_scale", "availability")

# A problem states these for all its subsystems, and a subsystem may state its own.
_MIN_COMPONENTS = Key("min_components", Kind.WHOLE, "The fewest units in a subsystem.", default=1)
_MAX_COMPONENTS = Key(
    "max_components",
    Kind.CAP,
    'The most units in a subsystem, or `"none"` to leave that to the limits.',
    default=8,
    if_absent="8, and those `installed`",
    always_saved=True,
)
_MIXING = Key(
    "mixing",
    Kind.BOOLEAN,
    "Whether a subsystem may hold units of different types.",
    default=True,
    always_saved=True,
)
_STANDBY = (
    Key(
        "redundancy",
        Kind.CHOICES,
        "Whether spares run, or wait cold or warm. Of a list, each design takes the most reliable.",
        since=2,
        if_absent="active",
        choices=STRATEGIES,
    ),
    Key(
        "switch",
        Kind.PROBABILITY,
        "The chance that a change-over to a spare succeeds.",
        since=2,
        if_absent="1",
        counts_only="in standby, over a mission",
    ),
    Key(
        "switch_mission",
        Kind.PROBABILITY,
        "The chance that the switch lasts the mission.",
        since=2,
        if_absent="1",
        counts_only="in standby, over a mission",
    ),
)

SUBSYSTEM = _by_name(
    Key("name", Kind.NAME, "The name of this subsystem.", if_absent="its number"),
    Key(
        "required",
        Kind.WHOLE,
        "How many units must work: the k of k-out-of-n.",
        default=1,
        most=1000,
    ),
    *(
        key._replace(default=None, if_absent="the problem's", always_saved=False)
        for key in (_MIN_COMPONENTS, _MAX_COMPONENTS, _MIXING, *_STANDBY)
    ),
    Key(
        "demand",
        Kind.POSITIVE,
        "What the capacities of the working units must add up to. It replaces `required`.",
        since=2,
    ),
    Key(
        "repair_crews",
        Kind.WHOLE,
        "How many units can be under repair at once.",
        since=2,
        if_absent="all",
    ),
    Key(
        "same_as",
        Kind.NAME,
        "The name of a subsystem with as many types. Both hold the same counts.",
        since=3,
    ),
    Key("components", Kind.COMPONENTS, "The types of component to choose from."),
)

CONDITION = _by_name(
    Key("name", Kind.NAME, "The name of this condition.", since=3),
    Key(
        "share",
        Kind.FACTOR,
        "Its weight: a chance, a share of time, or hours. Shares are divided by their sum.",
        since=3,
    ),
    Key("load", Kind.FACTOR, "It multiplies every `demand`.", since=3, default=1),
    Key("stress", Kind.FACTOR, "It multiplies every unit's hazard.", since=3, default=1),
)

PROBLEM = _by_name(
    Key(
        "name",
        Kind.TEXT,
        "The name of the problem.",
        default="",
        if_absent="the file's stem",
        always_saved=True,
    ),
    _MAX_COMPONENTS,
    _MIN_COMPONENTS,
    _MIXING,
    Key("mission_time", Kind.TIME, "How long the system must last. Rates and lives need it."),
    Key("target", Kind.PROBABILITY, "The reliability to reach with the least of a resource."),
    Key(
        "minimize",
        Kind.RESOURCE,
        "The resource to use the least of in reaching `target`, or in which failure is priced.",
    ),
    Key(
        "failure_cost",
        Kind.AMOUNT,
        "What a failure of the system costs. The use of the `minimize` resource, plus this times "
        "the unreliability, is minimised.",
        since=3,
    ),
    Key(
        "downtime_cost",
        Kind.RATE,
        "For availability: what the system costs while it is down. Times `horizon`, it takes the "
        "place of `failure_cost`.",
        since=3,
    ),
    Key("horizon", Kind.TIME, "The time over which `downtime_cost` is counted.", since=3),
    Key(
        "measure",
        Kind.CHOICE,
        "Whether to maximise the reliability over a mission, or the steady-state availability.",
        since=2,
        if_absent="whichever the components' figures suit",
        choices=MEASURES,
    ),
    *_STANDBY,
    Key("paths", Kind.PATHS, "The structure as minimal path sets.", if_absent="series"),
    Key(
        "edges",
        Kind.EDGES,
        'The structure as a block diagram: `[from, to]` pairs, from `"source"` to `"sink"`.',
        if_absent="series",
    ),
    Key("blocks", Kind.BLOCKS, "The structure as nested groups.", since=2, if_absent="series"),
    Key(
        "limits",
        Kind.AMOUNTS,
        "The most that a design may use of each resource. A resource without a limit is only "
        "reported. `components` limits all units together, unless a part has a resource of that "
        "name.",
        always_saved=True,
    ),
    Key(
        "conditions",
        Kind.CONDITIONS,
        "The conditions, of which all subsystems meet the same one.",
        since=3,
    ),
    Key("subsystems", Kind.SUBSYSTEMS, "The subsystems, in the order of a design's counts."),
)

NEWEST_FORMAT = max(key.since for keys in (COMPONENT, SUBSYSTEM, PROBLEM) for key in keys.values())
