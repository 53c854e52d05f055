import inspect

import pytest

import coterie
from coterie.queries import QUERIES
from support.graphs import KITE


@pytest.mark.parametrize("query", QUERIES, ids=lambda query: query.name)
def test_each_query_is_a_method_with_its_signature_and_docstring(query):
    method = getattr(coterie.Graph, query.name)
    assert list(inspect.signature(method).parameters) == ["self", *query.parameters]
    assert method.__doc__.startswith(query.summary)


@pytest.mark.parametrize(
    ("args", "kwargs", "message"),
    [
        ((1,), {}, "missing a required argument: 'size'"),
        ((1, 3), {"stranger": 1}, "unexpected keyword argument 'stranger'"),
        ((1, 3), {"size": 3}, "multiple values for argument 'size'"),
        ((1, 3, 2, 1, 4), {}, "too many positional arguments"),
    ],
)
def test_a_wrong_call_reads_as_in_python(file, args, kwargs, message):
    with pytest.raises(TypeError, match=rf"group\(\): .*{message}"):
        coterie.read(file(KITE)).group(*args, **kwargs)


def test_stats_hold_the_times_and_the_settings_in_effect(file):
    stats = coterie.read(file(KITE)).group(1, 3, top=2).stats
    assert stats["compute_seconds"] > 0
    assert (stats["settings"]["top"], stats["settings"]["radius"], stats["write_seconds"]) == (2, 2, 0)
