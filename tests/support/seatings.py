"""A verifier of seatings, and the best one by exhaustive search. They share no code with the product."""

import functools
import itertools


def is_table(case, people, sizes, together, apart):
    return (
        sizes[0] <= len(people) <= sizes[1]
        and all(len(people & set(party)) in (0, len(set(party))) for party in together)
        and all(len(people & set(feud)) <= 1 for feud in apart)
        and case.is_valid(people, case.friends())
    )


def n_edges_in(case, people):
    return sum(u in people and v in people for u, v in case.edges)


def verify(case, found, people, sizes, together=(), apart=()):
    seated = [person for table in found.tables for person in table]
    assert sorted(seated + found.unseated) == sorted(people)
    assert found.to_dict() == {
        person: number for number, table in enumerate(found.tables) for person in table
    }
    assert all(is_table(case, frozenset(table), sizes, together, apart) for table in found.tables), case
    assert found.acquainted == sum(n_edges_in(case, set(table)) for table in found.tables)
    assert found.meetings == ([case.meeting(table) for table in found.tables] if case.duration else None)
    assert len(seated) <= found.bound


def best_plan(case, people, sizes, together, apart):
    """The most people seated, and then the most edges inside tables."""
    choices = (itertools.combinations(people, size) for size in range(sizes[0], sizes[1] + 1))
    sets = map(frozenset, itertools.chain.from_iterable(choices))
    tables = {each: n_edges_in(case, each) for each in sets if is_table(case, each, sizes, together, apart)}

    @functools.cache
    def best(standing):
        if not standing:
            return 0, 0
        first = min(standing)
        plans = [best(standing - {first})]
        for table, n_edges in tables.items():
            if first in table and table <= standing:
                n_seated, more_edges = best(standing - table)
                plans.append((n_seated + len(table), more_edges + n_edges))
        return max(plans)

    return best(frozenset(people))
