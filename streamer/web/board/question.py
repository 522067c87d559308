"""What a browser asks for."""

import msgspec


class Question(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """The names that it has chosen, and in ``have`` the tags of the parts that it holds, joined by dots."""

    book: str = ""
    find: str = ""
    curve: str = ""
    vols: str = ""
    hazard: str = ""
    correlation: str = ""
    losses: str = ""
    model: str = ""
    have: str = ""
