"""A program that was written against a release keeps working."""

import pytest

from support.interface import breaks, recorded, today


def test_every_released_name_still_works():
    assert list(breaks(recorded(), today())) == []


def test_every_new_name_is_recorded():
    assert today() == recorded(), "run `make record`"


@pytest.mark.parametrize(
    ("now", "expected"),
    [
        ({"f": ["1:size=6", "top=1", "seed=0"], "g": []}, []),
        ({}, ["f is gone"]),
        ({"f": ["1:size!", "top=2"]}, ["f has lost top=1"]),
        ({"f": ["1:size!", "top=1", "seed!"]}, ["f now requires seed!"]),
        ({"f": ["1:by=0", "2:size=6", "top=1"]}, ["f has lost 1:size!"]),
    ],
)
def test_what_counts_as_a_break(now, expected):
    assert list(breaks({"f": ["1:size!", "top=1"]}, now)) == expected
