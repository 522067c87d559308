"""The key of a bond's price: ``BOND/PRICE/<id>``."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from core.bonds.shocks import shifted_price
from core.bonds.terms import Security, bond_id
from core.errors import InputError, shown
from core.market.key_parts import FamilyKey, split_key

_PREFIX = "BOND/PRICE/"


@dataclass(frozen=True, kw_only=True)
class BondKey(FamilyKey):
    bond: Security = field(compare=False)

    def with_rates_up(self, value: float, shift: float, today: int) -> float:
        return shifted_price(self.bond, value, shift, today)

    def ladder_steps(self, old: float, new: float) -> float:
        """In points of price. A basis point of yield changes with the date, so each risk carries its own."""
        return new - old


def price_key(bond: str) -> str:
    return _PREFIX + bond


def quoted_bond(key: str) -> str:
    """The id in a price's key."""
    return key.removeprefix(_PREFIX)


def parse_bond_key(text: str, bonds: Mapping[str, Security]) -> BondKey | None:
    """``None`` for any other well-formed key, and for a bond with no terms: a feed may send thousands."""
    spelled = "/".join(split_key(text))
    if not spelled.startswith(_PREFIX):
        return None
    try:
        bond = bonds.get(bond_id(quoted_bond(spelled)))
    except InputError as error:
        raise InputError(f"{shown(text)}: {error}. Such keys look like {_PREFIX}DE0001102580") from None
    if bond is None:
        return None
    line = f"{_PREFIX}{bond.currency}"
    return BondKey(
        text=spelled,
        asset="bonds",
        currency=bond.currency,
        measure="bond_price",
        part="rates",
        line=line,
        days=bond.maturity,
        bond=bond,
    )
