"""The OpenAPI file, made strict: an answer may hold no field that it does not describe."""

import json
from importlib.resources import files

from jsonschema import Draft202012Validator

DESCRIPTION = json.loads(files("shoudang.serve.senders").joinpath("openapi.json").read_bytes())


def assert_fits(value, schema):
    closed = {
        name: s | {"additionalProperties": False} for name, s in DESCRIPTION["components"]["schemas"].items()
    }
    Draft202012Validator(schema | {"components": {"schemas": closed}}).validate(value)
