"""`coterie.degeneracyModel` gives what Python gives."""

import pytest

from coterie import degeneracy
from coterie.procedures import PROCEDURES, camel_case
from support.procedures import call


@pytest.mark.parametrize("point", [(9, 12, 2), (9, 8, 1)], ids=["sampled", "no maximum"])
def test_the_procedure_gives_the_python_answer(db, point):
    in_memory = degeneracy.witness(*point)
    db.load(in_memory, "loaded")
    db.view("viewed", "loaded", "LINK", "id")
    fields = in_memory.degeneracy_model(samples=50, seed=3).fields()
    for name in "loaded", "viewed":
        rows = call(db, "degeneracyModel", name, samples=50, seed=3)
        assert rows == [{camel_case(key): value for key, value in fields.items()}]
    assert "coterie.degeneracyModel.write" not in PROCEDURES
