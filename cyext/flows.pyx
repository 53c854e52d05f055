"""Aggregates packet captures into flows, in one pass and one block of bytes at a time.

A `CaptureReader` cuts one file into records and hands their packets to a `FlowTable`, which several files
may share. Time is linear in the bytes, and memory in the flows.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t

import numpy as np

include "flows_parts/spans.pxi"
include "flows_parts/links.pxi"
include "flows_parts/ip.pxi"
include "flows_parts/addresses.pxi"
include "flows_parts/records.pxi"
include "flows_parts/pcapng.pxi"
include "flows_parts/times_file.pxi"
include "flows_parts/table.pxi"

MAX_RECORD = LONGEST_RECORD
FIRST_ERF_LINK = ERF_LINKS


cpdef enum Container:
    PCAP
    PCAPNG
    ERF


@cython.final
cdef class CaptureReader:
    """Reads one file into `table`. With `has_times_file`, each packet takes the next time that was given."""

    cdef FlowTable table
    cdef Container container
    cdef PcapFile pcap
    cdef Section section
    cdef bint has_times_file
    cdef const int64_t[::1] given_times
    cdef readonly Py_ssize_t n_times_used  # of those last given
    cdef readonly int64_t n_packets
    cdef readonly int64_t own_time  # of the packet that met a TIME_MISMATCH

    def __cinit__(self, FlowTable table not None, Container container, *, bint has_times_file):
        self.table = table
        self.container = container
        self.has_times_file = has_times_file
        self.given_times = np.empty(0, np.int64)

    def give_times(self, const int64_t[::1] times not None):
        self.given_times = times
        self.n_times_used = 0

    def feed(self, const uint8_t[::1] data not None):
        """Reads whole records. Returns why it stopped, and the offset of the first that was not read."""
        if data.shape[0] == 0:
            return ReadStatus(NEEDS_BYTES), 0
        cdef Span rest = Span(&data[0], data.shape[0])
        cdef Record record
        cdef int status = OK
        with nogil:
            while status == OK:
                status = self.read_record(rest, &record)
                if status == OK and record.has_packet:
                    status = self.take_packet(&record.packet)
                if status == OK:
                    rest = after(rest, record.size)
        return ReadStatus(status), data.shape[0] - rest.size

    cdef inline int read_record(self, Span rest, Record* record) except -1 nogil:
        record.has_packet = False
        if self.container == PCAP:
            return read_pcap(&self.pcap, rest, record)
        if self.container == PCAPNG:
            return read_block(&self.section, rest, record)
        return read_erf(rest, record)

    cdef inline int take_packet(self, Packet* packet) except -1 nogil:
        cdef int64_t time
        if self.has_times_file:
            if self.n_times_used == self.given_times.shape[0]:
                return NEEDS_TIMES
            time = self.given_times[self.n_times_used]
            if time < 0 or not (
                packet.time == NO_TIME or -TIME_TOLERANCE <= time - packet.time <= TIME_TOLERANCE
            ):
                self.own_time = packet.time
                return TIME_MISMATCH
            packet.time = time
            self.n_times_used += 1
        self.table.add_packet(packet)
        self.n_packets += 1
        return OK
