"""Time-respecting walks by enumeration, straight from their definition."""

import random
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction

import pandas as pd

import coterie


@dataclass(frozen=True)
class Events:
    n: int
    rows: tuple  # of (source, target, start, end)
    directed: bool = True
    persistent: bool = False
    boarding: str = "end"

    def graph(self, seed=None):
        rows = [(*row, f"tag{tag}") for tag, row in enumerate(self.rows)]
        if seed is not None:
            random.Random(seed).shuffle(rows)
        frame = pd.DataFrame(rows, columns=["source", "target", "start", "end", "tag"])
        frame = frame.astype(dict.fromkeys(["source", "target", "start", "end"], "int64"))
        return coterie.read(frame, nodes=pd.DataFrame({"id": range(self.n)}), directed=self.directed)

    def arcs(self):
        turned = [(v, u, start, end) for u, v, start, end in self.rows if u != v and not self.directed]
        return [*self.rows, *turned]

    def between(self, window):
        kept = (row for row in self.rows if window is None or window[0] <= row[2] <= window[1])
        return replace(self, rows=tuple(kept))

    def walks(self, source, start=None, wait=None, blocked=()):
        """Each is a tuple of arcs. Events that are alike give walks that are alike, and both are listed."""
        arcs = [arc for arc in self.arcs() if arc[0] not in blocked]
        first = [arc for arc in arcs if arc[0] == source and (start is None or self.is_in_time(start, arc))]
        stack = [(arc,) for arc in first if may_set_out(arc, start, None if self.persistent else wait)]
        while stack:
            yield (walk := stack.pop())
            stack += (
                (*walk, arc)
                for arc in arcs
                if may_follow(walk[-1], arc, wait) and self.is_in_time(walk[-1][3], arc)
            )

    def is_in_time(self, arrival, arc):
        return self.boarding == "end" or arrival <= arc[2]

    def best_walks(self, source, start=None, wait=None, blocked=()):
        """For each other node, those that arrive earliest and, of those, have fewest events."""
        by_target = defaultdict(lambda: defaultdict(list))
        for walk in self.walks(source, start, wait, blocked):
            by_target[walk[-1][1]][walk[-1][3], len(walk)].append(walk)
        return {target: found[min(found)] for target, found in by_target.items() if target != source}

    def betweenness(self, start=None, wait=None):
        scores = Counter()
        for source in range(self.n):
            for target, walks in self.best_walks(source, start, wait).items():
                for node in (arc[0] for walk in walks for arc in walk[1:]):
                    scores[node] += Fraction(node not in (source, target), len(walks))
        return [float(scores[node]) for node in range(self.n)]

    def paper_arrivals(self, source, start=None, wait=None, blocked=()):
        """Dijkstra's way: each node is left only from its first arrival."""
        settled, found = {}, {source: None}
        while found:
            node = min(found, key=found.get)
            settled[node] = time = found.pop(node)
            for arc in self.arcs():
                if arc[0] == node and node not in blocked and arc[1] not in settled:
                    before = (None, node, time, time)
                    if may_set_out(arc, start, wait) if node == source else may_follow(before, arc, wait):
                        found[arc[1]] = min(found.get(arc[1], arc[3]), arc[3])
        del settled[source]
        return settled


def may_set_out(arc, start, wait):
    return start is None or (start <= arc[3] and (wait is None or arc[2] <= start + wait))


def may_follow(before, arc, wait):
    return before[1] == arc[0] and before[3] < arc[3] and (wait is None or arc[2] <= before[3] + wait)


def random_events(seed, most_nodes=6, most_events=16):
    """With ties, repeats, self-loops and, in half of the cases, durations."""
    chance = random.Random(seed)
    n, span, longest = chance.randint(1, most_nodes), chance.choice([3, 8, 14]), chance.choice([0, 0, 2, 9])
    rows = []
    for _ in range(chance.randint(0, most_events)):
        start = chance.randint(-2, span)
        fresh = (chance.randrange(n), chance.randrange(n), start, start + chance.randint(0, longest))
        rows.append(chance.choice(rows) if rows and chance.random() < 0.15 else fresh)
    return Events(n, tuple(rows), chance.random() < 0.7)
