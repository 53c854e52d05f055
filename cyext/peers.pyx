"""The kernel of `classify_peers`: a discrete-event simulation of how one peer's model spreads.

The protocol is that of TRedSVM (Khan, Nanopoulos and Schmidt-Thieme). Links have delays but no queues, so
models do not meet, and each is simulated alone. A model is a prefix of its owner's shuffled rows,
so its size describes it fully. Messages that are due together arrive in the order in which they were sent.
"""

from libc.stdint cimport int32_t, int64_t
from libcpp.queue cimport priority_queue
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np


cdef enum MessageKind:
    OFFER
    REQUEST
    MODEL
    TIMEOUT  # what the sender of a request gets if the other has left
    JOIN  # what a late peer gets when its time comes


cdef struct Message:
    MessageKind kind
    int32_t sender
    int32_t receiver
    int32_t size
    double delay  # of its link, which the answer takes too


ctypedef pair[double, int64_t] Event  # a message's time and number, negated, as the greatest is next


cdef class Propagation:
    """Simulates one model after another. Each thread needs its own.

    `delays` has a time for each arc, the same both ways. A peer is there from its time in `joins` until
    that in `leaves`, and passes on `thousandths` of a model, rounded up. With `offers_first`, a model is sent
    only on request. A known model counts as new only if it is larger by more than `margin`.
    """

    cdef const int64_t[::1] indptr
    cdef const int32_t[::1] indices, thousandths
    cdef const double[::1] delays, joins, leaves
    cdef bint offers_first
    cdef int64_t margin

    cdef int32_t[::1] held      # the largest size that each peer has received
    cdef int32_t[::1] awaited   # or has asked for
    cdef int32_t[::1] passed    # the size that it passes on
    cdef vector[Message] messages
    cdef priority_queue[Event] events
    cdef double now
    cdef InterruptCounter interrupts
    cdef readonly int64_t rows_sent, n_messages

    def __init__(self, indptr, indices, delays, joins, leaves, thousandths, bint offers_first, int margin):
        self.indptr, self.indices, self.delays = indptr, indices, delays
        self.joins, self.leaves = joins, leaves
        self.thousandths, self.offers_first, self.margin = thousandths, offers_first, margin
        self.held, self.awaited, self.passed = np.zeros((3, len(leaves)), np.int32)

    def spread(self, int32_t origin, int32_t size, int32_t[:] received):
        """Writes the size that each peer ends with to `received`, and adds to the two counts."""
        cdef int32_t peer
        with nogil:
            self.start(origin, size)
            while not self.events.empty():
                self.deliver_next()
            for peer in range(self.held.shape[0]):
                received[peer] = self.held[peer]

    cdef int start(self, int32_t origin, int32_t size) except -1 nogil:
        cdef int32_t peer
        poll_interrupt(&self.interrupts, self.held.shape[0])
        self.messages.clear()
        self.now = 0
        for peer in range(self.held.shape[0]):
            self.held[peer] = self.awaited[peer] = self.passed[peer] = 0
            if self.joins[peer]:
                self.schedule(Message(JOIN, peer, peer, 0, self.joins[peer]))
        self.held[origin] = self.awaited[origin] = self.passed[origin] = size
        return self.announce(origin, -1) if self.is_here(origin) else 0

    cdef int deliver_next(self) except -1 nogil:
        cdef Message message = self.messages[-self.events.top().second]
        self.now = -self.events.top().first
        self.events.pop()
        poll_interrupt(&self.interrupts, 16)
        if not self.is_here(message.receiver):
            return self.reply(message, TIMEOUT, 0) if message.kind == REQUEST else 0
        if message.kind == OFFER:
            return self.consider(message)
        if message.kind == REQUEST:
            return self.reply(message, MODEL, self.passed[message.receiver])
        if message.kind == MODEL:
            return self.accept(message)
        if message.kind == JOIN and self.held[message.receiver]:  # it is the model's owner
            return self.announce(message.receiver, -1)
        return self.catch_up(message.receiver, message.kind == JOIN)

    cdef int consider(self, Message offer) except -1 nogil:
        if not self.is_new(offer.size, self.awaited[offer.receiver]):
            return 0
        self.awaited[offer.receiver] = offer.size
        return self.reply(offer, REQUEST, 0)

    cdef int accept(self, Message model) except -1 nogil:
        cdef int32_t peer = model.receiver
        if not self.is_new(model.size, self.held[peer]):
            return 0
        self.held[peer] = model.size
        self.awaited[peer] = max(self.awaited[peer], model.size)
        self.passed[peer] = (<int64_t> model.size * self.thousandths[peer] + 999) // 1000
        return self.announce(peer, model.sender) if self.passed[peer] else 0

    cdef int announce(self, int32_t peer, int32_t source) except -1 nogil:
        """Offers the model, or just sends it, to each neighbour but the one that it came from."""
        cdef MessageKind kind = OFFER if self.offers_first else MODEL
        cdef int64_t arc
        poll_interrupt(&self.interrupts, self.indptr[peer + 1] - self.indptr[peer])
        for arc in range(self.indptr[peer], self.indptr[peer + 1]):
            if self.indices[arc] != source:
                self.send(Message(kind, peer, self.indices[arc], self.passed[peer], self.delays[arc]))
        return 0

    cdef int catch_up(self, int32_t peer, bint is_joining) except -1 nogil:
        """The neighbours repeat what the peer missed before it joined, or ignored while it waited in vain."""
        cdef MessageKind kind = OFFER if self.offers_first else MODEL
        cdef int64_t arc
        cdef int32_t other
        poll_interrupt(&self.interrupts, self.indptr[peer + 1] - self.indptr[peer])
        self.awaited[peer] = self.held[peer]
        for arc in range(self.indptr[peer], self.indptr[peer + 1]):
            other = self.indices[arc]
            if is_joining and self.joins[other] == self.now:
                continue  # an owner that joins at the same time announces its model anyway
            if self.passed[other] and self.is_here(other):
                self.send(Message(kind, other, peer, self.passed[other], self.delays[arc]))
        return 0

    cdef int reply(self, Message message, MessageKind kind, int32_t size) except -1 nogil:
        return self.send(Message(kind, message.receiver, message.sender, size, message.delay))

    cdef int send(self, Message message) except -1 nogil:
        # A request answers an offer that was under way, so it goes out unaware that the other has left.
        if message.kind != REQUEST and not self.is_here(message.receiver):
            return 0
        self.n_messages += message.kind != TIMEOUT
        if message.kind == MODEL:
            self.rows_sent += message.size
        # What a peer holds only grows, so such a message is counted but need not be delivered.
        if message.size and not self.is_new(message.size, self.held[message.receiver]):
            return 0
        return self.schedule(message)

    cdef int schedule(self, Message message) except -1 nogil:
        self.events.push(Event(-(self.now + message.delay), -<int64_t> self.messages.size()))
        self.messages.push_back(message)
        return 0

    cdef inline bint is_here(self, int32_t peer) noexcept nogil:
        return self.joins[peer] <= self.now < self.leaves[peer]

    cdef inline bint is_new(self, int32_t size, int32_t known) noexcept nogil:
        return known == 0 or size > known + self.margin
