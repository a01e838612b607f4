"""The schema of pickles covers what it stores."""

import dataclasses

import pytest

from sbmts_plugin.results.storage.schema import SCHEMA, attributes_of


@pytest.mark.parametrize("kind", SCHEMA)
def test_every_field_has_a_key(kind):
    cls = SCHEMA[kind][0]
    fields = getattr(cls, "_fields", None) or [x.name for x in dataclasses.fields(cls) if x.compare]
    assert sorted(attributes_of(kind).values()) == sorted(fields)
