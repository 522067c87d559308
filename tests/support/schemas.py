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
