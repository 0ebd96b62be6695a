"""What the user can ask for, and what has been asked as far as it bears on reading a file."""

from collections.abc import Collection, Mapping, Sequence
from typing import Literal, NamedTuple

from rapkit.errors import InputError, quoted

ROWS = ("alternatives", "needed")


class Flag(NamedTuple):
    """A flag that changes a problem. It is also a keyword of `load`, and a workbook's setting."""

    name: str
    help: str
    metavar: str = ""
    form: Literal["text", "switch", "list", "pairs"] = "text"
    example: str = ""  # of a pair

    @property
    def keyword(self) -> str:
        """`--limit` gives `limits`, and `--no-mixing` gives `mixing`."""
        return self.name.removeprefix("no_") + "s" * self.repeats

    @property
    def repeats(self) -> bool:
        return self.form in ("list", "pairs")

    @property
    def is_negative(self) -> bool:
        return self.name.startswith("no_")

    def pairs(self, texts: Sequence[str]) -> dict[str, str]:
        pairs: dict[str, str] = {}
        for text in texts:
            name, _, value = (part.strip() for part in text.rpartition("="))
            if not name or not value:
                raise InputError(
                    f"--{self.name} is {quoted(text)}. Write {self.metavar}, as in {self.example}."
                )
            if pairs.setdefault(name, value) != value:
                raise InputError(f"--{self.name} gives {quoted(name)} two values. Keep one.")
        return pairs


FLAGS = (
    Flag(
        "limit",
        'Limit a resource, as in cost=130 or "mass=1.3 kg". Repeatable.',
        "NAME=VALUE",
        "pairs",
        "cost=130",
    ),
    Flag("max_components", "The cap on components in a subsystem.", "N|none"),
    Flag("no_mixing", "One type in each subsystem.", form="switch"),
    Flag("target", "A reliability to reach with the least of the --minimize resource.", "R"),
    Flag("minimize", "What to minimise, with --target or a cost of failure.", "RESOURCE"),
    Flag("failure_cost", "What a failure costs, in the --minimize resource.", "X"),
    Flag("downtime_cost", "What being down costs, as in 5000/h. It needs --horizon.", "RATE"),
    Flag("horizon", "The time over which --downtime-cost is counted, as in 10y.", "T"),
    Flag(
        "conditions",
        "A table of conditions that all parts meet at once, with the columns share (or hours), "
        "name, load and stress.",
        "FILE|none",
    ),
    Flag("mission_time", "For parts given by failure rate or life, as in 8760 or 15y.", "T"),
    Flag("measure", "What to maximise: reliability or availability.", "NAME"),
    Flag("paths", "The structure, as minimal path sets.", "a,b;c,d"),
    Flag("structure", "A built-in structure; see rapkit list.", "NAME"),
    Flag(
        "rows",
        "Whether a subsystem's rows are types to choose from (the default), or every row is "
        "needed, in its quantity.",
        "|".join(ROWS),
    ),
    Flag("spares", "Every row is fitted, in its quantity. Choose cold spares.", form="switch"),
    Flag(
        "column",
        "What a table's column is: subsystem, component, mtbf, quantity, installed or another "
        "key of a problem file; resource; or ignore. Repeatable.",
        "HEADER=ROLE",
        "pairs",
        '"Skid=subsystem"',
    ),
    Flag("skip_row", "Leave out a row of a table, by its number. Repeatable.", "N", "list"),
    Flag("strict", "Refuse a table about which there is any doubt.", form="switch"),
    Flag("decimal", "The decimal mark of a table, where it is ambiguous.", ".|,"),
    Flag("encoding", "The encoding of a text file that is not Unicode.", "NAME"),
    Flag("sheet", "The sheet of a workbook.", "NAME"),
)


class Request(NamedTuple):
    wanted: Sequence[str] = ()  # the resources that are named in limits, or as the objective
    columns: Mapping[str, str] = {}  # from a column's title to its role
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    mission_time: tuple[object, str] | None = None  # a number and its unit
    measure: str | None = None
    max_components: object = None
    rows: str | None = None  # one of ROWS. With `spares` it is "needed".
    spares: bool = False
    skipped: Collection[int] = ()  # the numbers of rows
    conditions: Sequence[str] = ()  # their names

    @property
    def needs_every_row(self) -> bool:
        return self.rows == "needed"

    @property
    def table_flag(self) -> str:
        """The first of the flags given that only a table can follow, if any."""
        given = {
            "--column": self.columns,
            "--spares": self.spares,
            "--rows": self.rows,
            "--skip-row": self.skipped,
        }
        return next((flag for flag, value in given.items() if value), "")
