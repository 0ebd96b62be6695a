"""Which scheme a subsystem follows."""

from collections.abc import Sequence

from rapkit.model.parts.condition import Condition
from rapkit.model.schemes.active import Active
from rapkit.model.schemes.capacity import Capacity
from rapkit.model.schemes.choice import Choice
from rapkit.model.schemes.common_cause import CommonCause
from rapkit.model.schemes.conditioned import under
from rapkit.model.schemes.repaired import Repaired
from rapkit.model.schemes.scheme import Scheme, Setup
from rapkit.model.schemes.standby.cold import Cold
from rapkit.model.schemes.standby.warm import Warm

# A setup goes to the first of these whose `serves` accepts it, so the special come first.
SCHEMES: tuple[type[Scheme], ...] = (
    Repaired,
    Cold,
    Warm,
    Capacity,
    CommonCause,
    Active,
)


def scheme_for(setups: Sequence[Setup], conditions: Sequence[Condition] = ()) -> Scheme:
    """The scheme of a subsystem, given a setup for each strategy that it may take."""
    schemes = []
    for setup in setups:
        kind = next(kind for kind in SCHEMES if kind.serves(setup))
        schemes.append(under(conditions, setup, kind) if conditions else kind(setup))
    return schemes[0] if len(schemes) == 1 else Choice(schemes)
