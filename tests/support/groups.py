"""The group query, solved by trying every set of people. It shares no code with the product."""

import itertools
import math
from dataclasses import dataclass, field, replace

VALUES = ["a", "b", "c", "d", "e"]


@dataclass
class Case:
    n: int
    edges: list  # of (u, v), distinct pairs
    initiator: int
    size: int
    radius: int
    strangers: int
    lengths: object = "mutual"  # or "hops", or a number for each edge
    free: dict | None = None  # person -> intervals, in any order
    duration: int | None = None
    within: list | None = None
    include: list = field(default_factory=list)
    exclude: list = field(default_factory=list)
    eligible: list | None = None
    top: int = 1
    properties: dict = field(default_factory=dict)  # name -> for each person a value, a list or None
    at_least: dict | None = None
    at_most: dict | None = None

    def count(self, members, name, value):
        held = [self.properties[name][person] for person in members]
        return sum(value in each if isinstance(each, list) else value == each for each in held)

    def has_make_up(self, members):
        for name, counts in (self.at_least or {}).items():
            if any(self.count(members, name, value) < count for value, count in counts.items()):
                return False
        for name, counts in (self.at_most or {}).items():
            counts = counts if isinstance(counts, dict) else dict.fromkeys(VALUES, counts)
            if any(self.count(members, name, value) > count for value, count in counts.items()):
                return False
        return True

    def is_valid(self, members, friends):
        if any(len(members - friends[person]) - 1 > self.strangers for person in members):
            return False
        return self.has_make_up(members) and (self.duration is None or self.meeting(members) is not None)

    def friends(self):
        friends = {person: set() for person in range(self.n)}
        for u, v in self.edges:
            friends[u].add(v)
            friends[v].add(u)
        return friends

    def distances(self):
        friends = self.friends()
        if self.lengths == "mutual":
            lengths = [1 / (1 + len(friends[u] & friends[v])) for u, v in self.edges]
        else:
            lengths = [1] * len(self.edges) if self.lengths == "hops" else self.lengths
        distance = {self.initiator: 0}
        for _ in range(self.radius):
            before = dict(distance)
            for (u, v), length in zip(self.edges, lengths, strict=True):
                for a, b in ((u, v), (v, u)):
                    if a in before:
                        distance[b] = min(distance.get(b, math.inf), before[a] + length)
        return distance

    def meeting(self, members):
        """The earliest maximal common stretch that is long enough, found slot by slot."""
        calendars = [self.free.get(person, []) for person in members]
        if self.within is not None:
            calendars.append(self.within)
        common = set.intersection(*({t for a, b in spans for t in range(a, b)} for spans in calendars))
        for start in sorted(t for t in common if t - 1 not in common):
            end = next(t for t in itertools.count(start) if t not in common)
            if end - start >= self.duration:
                return start, end
        return None

    def all_groups(self):
        """{members: total distance} for every valid group."""
        if self.initiator is None:
            return self._over_hosts()
        friends, distance = self.friends(), self.distances()
        required = {self.initiator, *self.include}
        allowed = set(range(self.n) if self.eligible is None else self.eligible) - set(self.exclude)
        if not required <= distance.keys() or len(required) > self.size:
            return {}
        groups = {}
        others = sorted((allowed & distance.keys()) - required)
        for chosen in itertools.combinations(others, self.size - len(required)):
            members = frozenset(chosen) | required
            if self.is_valid(members, friends):
                groups[members] = sum(distance[person] for person in members)
        return groups

    def _over_hosts(self):
        groups = {}
        for host in set(range(self.n) if self.eligible is None else self.eligible) - set(self.exclude):
            for members, total in replace(self, initiator=host).all_groups().items():
                groups[members] = min(total, groups.get(members, math.inf))
        return groups


def add_rules(case, rng):
    """Gives people a role, a firm and skills, some of them missing, and draws rules on values that occur."""
    case.properties = {
        "role": [rng.choice([*VALUES[:3], None]) for _ in range(case.n)],
        "firm": [rng.choice(VALUES) for _ in range(case.n)],
        "skills": [rng.sample(VALUES, rng.randint(1, 3)) for _ in range(case.n)],
    }
    case.at_least, case.at_most = {}, {}
    for name in rng.sample(list(case.properties), rng.randint(1, 3)):
        present = [value for value in VALUES if case.count(range(case.n), name, value)]
        if not present:
            continue
        if rng.random() < 0.6:
            chosen = rng.sample(present, min(len(present), rng.randint(1, 2)))
            case.at_least[name] = {value: rng.randint(0, 2) for value in chosen}
        if rng.random() < 0.6:
            floor = max(case.at_least.get(name, {}).values(), default=0)
            plain, single = rng.randint(max(floor, 1), 3), {rng.choice(present): rng.randint(floor, 2)}
            case.at_most[name] = rng.choice([plain, single])
    return case


def random_case(rng, most_people=13):
    n = rng.randint(1, most_people)
    density = rng.choice([0.15, 0.3, 0.5, 0.7, 0.9])
    edges = [pair for pair in itertools.combinations(range(n), 2) if rng.random() < density]
    size = rng.randint(1, min(n + 1, 8))
    case = Case(n, edges, rng.randrange(n), size, rng.randint(1, 4), rng.randint(0, size // 2 + 1))
    case.lengths = rng.choice([
        "mutual",
        "hops",
        [rng.randint(1, 5) for _ in edges],
        [rng.uniform(0.01, 1) for _ in edges],
        [10 ** rng.uniform(-6, 6) for _ in edges],
    ])  # fmt: skip
    case.top = rng.choice([1, 1, 1, 3, 20])
    others = [person for person in range(n) if person != case.initiator]
    rng.shuffle(others)
    if rng.random() < 0.25:
        case.include = others[: rng.randint(0, min(2, size - 1))]
        case.exclude = others[2 : rng.randint(2, 4)]
    if rng.random() < 0.2:
        case.eligible = [person for person in range(n) if rng.random() < 0.8]
    if rng.random() < 0.5:
        case.duration = rng.randint(1, 4)
        case.free = {person: _random_intervals(rng, 7) for person in range(n) if rng.random() < 0.95}
        case.within = _random_intervals(rng, 4) if rng.random() < 0.3 else None
    return case


def _random_intervals(rng, most):
    starts = [rng.randint(-5, 30) for _ in range(rng.randint(most // 2, most))]
    return [(start, start + rng.randint(1, 10)) for start in starts]
