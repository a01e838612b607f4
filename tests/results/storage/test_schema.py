"""The schema of pickles covers what it stores."""

import dataclasses
import pickle

import pandas as pd
import pytest

from helpers import scans
from sbmts_plugin import (
    sbm_anova,
)
from sbmts_plugin.results.storage.schema import SCHEMA, attributes_of

QUICK = {"n_resamples": 99, "seed": 0}


def test_a_study_with_all_aspects_survives_a_pickle():
    options = {"k": [2, 3], "matching": "joint", "weight": True, "aspects": "all", **QUICK}
    study = sbm_anova(scans(18), "x", {"x": list("abc") * 6}, **options)
    assert list(study.table)[-3:] == ["pvalue_blocks", "pvalue_measures", "pvalue_edges"]
    pd.testing.assert_frame_equal(
        pickle.loads(pickle.dumps(study)).pairwise("x"), study.pairwise("x")
    )


@pytest.mark.parametrize("kind", SCHEMA)
def test_every_field_has_a_key(kind):
    cls = SCHEMA[kind][0]
    fields = getattr(cls, "_fields", None) or [x.name for x in dataclasses.fields(cls) if x.compare]
    assert sorted(attributes_of(kind).values()) == sorted(fields)
