from hypothesis import given
from hypothesis import strategies as st

from coterie.cypher.worker.encoding import decode, encode

SCALARS = st.none() | st.booleans() | st.integers(-(2**63), 2**63 - 1) | st.floats() | st.text() | st.binary()
VALUES = st.recursive(
    SCALARS, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner), max_leaves=10
)


@given(VALUES)
def test_values_come_back_as_they_were(value):
    parts = []
    encode(value, parts)
    assert repr(decode(b"".join(parts))) == repr([value])
