"""Walks along a view's pattern from some nodes, for neighbourhoods and for patches."""

import numpy as np

from coterie.loaders import counted, option
from coterie.model.availability.intervals import Int64s
from coterie.store.by_handle import HandleReader, distinct
from coterie.store.layout import Layout
from coterie.store.pattern import ANY_NODE, Step
from coterie.store.transport import Ball


class PatternWalk:
    """All nodes are handles. Steps go by type and direction alone, so they may find more than matches."""

    def __init__(self, reader: HandleReader, layout: Layout) -> None:
        self._reader, self._pattern, self._most = reader, layout.path, layout.max_middle_degree

    def middles_at(self, ends: Int64s) -> Int64s:
        return self._neighbours(ends, [step for _, step in self._pattern.sides])

    def ends_at(self, middles: Int64s) -> Int64s:
        return self._neighbours(middles, [step.reversed() for _, step in self._pattern.sides])

    def hubs_among(self, middles: Int64s) -> Int64s:
        """The middle nodes with too many neighbours in the whole view."""
        assert self._pattern.middle is not None
        sides = [
            self._reader.relationships(middles, ANY_NODE, step.reversed(), ())
            for _, step in self._pattern.sides
        ]
        # Most have too few relationships, so the labels at the far ends of those need not be read.
        is_suspect = (
            np.bincount(np.concatenate([side.near for side in sides]), minlength=len(middles)) > self._most
        )
        if not is_suspect.any():
            return middles[:0]
        pairs = []
        for (labels, _), side in zip(self._pattern.sides, sides, strict=True):
            links = side.take(is_suspect[side.near])
            links = links.take(np.isin(links.far, self._reader.nodes(distinct(links.far), labels, (), ())[0]))
            pairs.append(links.far * len(middles) + links.near)
        degrees = np.bincount(distinct(np.concatenate(pairs)) % len(middles), minlength=len(middles))
        return self._reader.nodes(middles[degrees > self._most], self._pattern.middle, (), ())[0]

    def grown(self, ball: Ball) -> Ball:
        """The ball with all its nodes as centres. Queries walk along edges both ways, and so does this."""
        reached = frontier = distinct(ball.centres)
        for _ in range(ball.hops):
            found = self.middles_at(frontier)
            if self._pattern.middle is None:
                found = np.union1d(found, self.ends_at(frontier))
            else:
                found = self._reader.nodes(found, self._pattern.middle, (), ())[0]
                found = self.ends_at(np.setdiff1d(found, self.hubs_among(found)))
            frontier = np.setdiff1d(found, reached)
            if not len(frontier):
                break
            reached = np.union1d(reached, frontier)
        return Ball(np.union1d(reached, ball.also))

    def _neighbours(self, nodes: Int64s, steps: list[Step]) -> Int64s:
        found = [self._reader.relationships(nodes, ANY_NODE, step, ()).far for step in dict.fromkeys(steps)]
        return distinct(np.concatenate(found))


def hub_warnings(layout: Layout, n_hubs: int) -> tuple[str, ...]:
    if not n_hubs:
        return ()
    return (
        f"left out of the view: {counted(n_hubs, 'middle node')} with more than "
        f"{layout.max_middle_degree:,} neighbours; to keep more, raise " + option("max_middle_degree", ...),
    )
