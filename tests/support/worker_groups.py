"""A worker group of any size within the test's own process, for the many cases that need no real cluster."""

import pickle

from coterie.cluster import Cluster


def _sent(value):
    return pickle.loads(pickle.dumps(value))


class InlineWorkerGroup:
    def __init__(self, size):
        self.states, self.n_steps = [None] * size, 0

    def __len__(self):
        return len(self.states)

    def begin_round(self, name):
        pass

    def start(self, make, *arguments):
        self.states = [make(number, len(self), *_sent(arguments)) for number in range(len(self))]

    def call(self, function, *arguments):
        return self.call_each(function, [arguments] * len(self))

    def call_each(self, function, arguments):
        self.n_steps += 1
        return [function(state, *_sent(own)) for state, own in zip(self.states, arguments, strict=True)]

    def exchange(self, pack, for_all, unpack, for_each):
        packed = [pack(state, *_sent(for_all)) for state in self.states]
        return self.call_each(
            unpack, [([row[to] for row in packed], *own) for to, own in enumerate(for_each)]
        )

    def replace_state(self, function, *arguments):
        self.states, results = zip(*self.call(function, *arguments), strict=True)
        return results


class InlineCluster(Cluster):
    def __init__(self, size):
        self.worker_group = InlineWorkerGroup(size)

    def __repr__(self):
        return "inline"

    def summary(self):
        return {}

    def run(self, job):
        return job(self.worker_group)
