"""A short, seeded share of the fuzzing run."""

from support import fuzzing

CASES = 12


def test_a_damaged_file_loads_or_is_refused_by_name(tmp_path):
    outcomes = {
        fuzzing.run_case(tmp_path, name, content, number)
        for name, content in fuzzing.samples().items()
        for number in range(2 if name.endswith((".xlsx", ".xls", ".ods")) else CASES)
    }
    assert outcomes == {True, False}
