"""Checks messages against the files in schemas/."""

import json
from functools import cache

from jsonschema import Draft202012Validator

from tests.support.reference import ROOT


@cache
def validator(name):
    schema = json.loads((ROOT / "schemas" / f"{name}.json").read_text())
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema, format_checker=Draft202012Validator.FORMAT_CHECKER)


def abridged(value):
    """With only the two ends of each long list. The validator takes a second for some thousand prices."""
    if isinstance(value, dict):
        return {name: abridged(each) for name, each in value.items()}
    if isinstance(value, list):
        return [abridged(each) for each in (value if len(value) <= 10 else value[:5] + value[-5:])]
    return value
