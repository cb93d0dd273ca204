"""Seeded arbitrary values, for tests that any input is understood or refused with a reason."""

from hypothesis import settings
from hypothesis import strategies as st

quick = settings(derandomize=True, max_examples=250, deadline=None, database=None)
WORDS = ["x", "bead", "cantilever", "fit", "ml", "nm", "replay", "nidaq", "127.0.0.1:1", "~", ""]
scalars = st.one_of(
    st.booleans(),
    st.integers(-(2**63), 2**63),
    st.integers(0, 5000),
    st.floats(),
    st.floats(0, 100),
    st.text(max_size=8),
    st.sampled_from(WORDS),
)
values = st.recursive(
    scalars,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=4,
)


def changes(model):
    return st.dictionaries(st.sampled_from(list(model.model_fields)), values, max_size=2)
