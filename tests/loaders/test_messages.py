"""Errors, warnings and reports keep the options that they mention, which the front ends respell."""

import pickle

import pytest

import coterie
from coterie.cli.messages import for_terminal
from coterie.loaders import LoadError


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("source,target,weight\n1,2,\n", ["default_weight", "columns"]),
        ('source,target\n1,"2\n', ["quote"]),
        ("source,target,time\n1,2,03/04/2025\n", ["date_order", "date_order"]),
        ("source,target\n1,Пеђа\n", ["encoding"]),
    ],
)
def test_an_error_knows_its_options(tmp_path, content, options):
    path = tmp_path / "edges.csv"
    path.write_bytes(content.encode("cp1251"))
    with pytest.raises(LoadError) as raised:
        coterie.read(path)
    assert raised.value.options == options
    assert pickle.loads(pickle.dumps(raised.value)).options == options  # as from a cluster's worker


def test_reports_keep_the_mentions_of_their_notes(file):
    graph = coterie.read(file("1 2 0.5\n2 3 1.5\n"), nodes=file("id;size\n1;1.234\n2;5\n"))
    assert "; columns= names it" in str(graph.report)
    assert "; --columns names it" in for_terminal(graph.report)
    assert "two readings; --decimal settles it" in for_terminal(graph.report)
    report = graph.load_availability({1: [("2025-03-14 18:00", "2025-03-14 22:00")]})
    assert "; --tz names another" in for_terminal(report)
