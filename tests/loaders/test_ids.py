import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coterie.loaders import LoadError, read_graph
from coterie.loaders.values.ids import intern_ids

seeded = settings(derandomize=True, deadline=None)


@seeded
@given(st.lists(st.integers(-5, 5)) | st.lists(st.integers(-(2**63), 2**63 - 1)))
def test_integers(values):
    for spelled in values, np.array(values, np.int64), list(map(str, values)):
        ids, positions = intern_ids(spelled)
        assert (ids.dtype, positions.dtype) == (np.int64, np.int32)
        assert (ids.tolist(), ids[positions].tolist()) == (sorted(set(values)), values)


@seeded
@given(st.text(), st.lists(st.text(st.characters() | st.sampled_from("ab\0\ud800"), min_size=1)))
def test_text_is_sorted_by_code_point(prefix, endings):
    values = [prefix + ending for ending in ["x", *endings, *endings]]
    ids, positions = intern_ids(values)
    assert (ids.tolist(), ids[positions].tolist()) == (sorted(set(values)), values)


@pytest.mark.parametrize("odd", ["007", "+7", "-0", "1.0", 1.0, 2**63, -(2**63) - 1, True, (1, 2)])
def test_one_id_that_is_not_plain_makes_all_text(odd):
    ids, positions = intern_ids([np.int16(10), odd, 9])
    assert ids[positions].tolist() == ["10", str(odd), "9"]


def test_unsigned_ids_do_not_wrap():
    assert intern_ids(np.array([2**64 - 1, 1], np.uint64))[0].tolist() == ["1", str(2**64 - 1)]


def test_many_sparse_ids():
    values = np.random.default_rng(0).integers(-(2**63), 2**63 - 1, 50_000).repeat(2)
    ids, positions = intern_ids(values)
    assert np.array_equal(ids, np.unique(values))
    assert np.array_equal(ids[positions], values)


@pytest.mark.parametrize("gap", [None, float("nan"), ""])
def test_gaps_are_refused(gap):
    with pytest.raises(LoadError, match="position 1 is missing"):
        intern_ids([1, gap])


def test_ids_that_differ_only_in_how_an_accent_is_encoded_are_noted(tmp_path):
    (tmp_path / "edges.txt").write_text("Ren\u00e9 Ann\nRene\u0301 Bob\n", encoding="utf-8")
    tables = read_graph(tmp_path / "edges.txt")
    assert len(tables.ids) == 4
    assert any("accents are encoded in two ways" in note for note in tables.report.notes)
