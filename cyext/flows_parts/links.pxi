# Strips the link-layer headers off a frame, as far as the outermost IP header. Builds on spans.pxi.
# Each `strip_` function moves `frame` past its header, and returns the EtherType of what follows.

from libc.stdint cimport uint32_t, uint64_t

cdef enum:
    NOT_IP = 0
    UNKNOWN_LINK = -1
    ETHER_LONGEST = 1500  # up to here the field is the length of an 802.3 frame
    ETHER_IP = 0x0800  # either version: the header itself says which
    ETHER_IPV6 = 0x86DD
    ETHER_VLAN = 0x8100
    ETHER_QINQ = 0x88A8
    ETHER_OLD_QINQ = 0x9100
    ETHER_MPLS = 0x8847
    ETHER_MPLS_MULTICAST = 0x8848
    ETHER_PPPOE = 0x8864
    ETHER_BACKBONE = 0x88E7  # 802.1ah

cdef enum:  # the LINKTYPE_ numbers of tcpdump.org
    LINK_BSD_LOOPBACK = 0
    LINK_ETHERNET = 1
    LINK_PPP = 9
    LINK_FDDI = 10
    LINK_OLD_RAW = 12
    LINK_OPENBSD_RAW = 14
    LINK_PPP_HDLC = 50
    LINK_PPPOE = 51
    LINK_ATM_LLC = 100
    LINK_RAW = 101
    LINK_CISCO_HDLC = 104
    LINK_WIFI = 105
    LINK_OPENBSD_LOOPBACK = 108
    LINK_COOKED = 113
    LINK_PFLOG = 117
    LINK_RADIOTAP = 127
    LINK_APPLE_PKTAP = 149  # macOS writes its own number, which is reserved for private use
    LINK_PPI = 192
    LINK_ERF = 197
    LINK_IPV4 = 228
    LINK_IPV6 = 229
    LINK_NFLOG = 239
    LINK_PKTAP = 258
    LINK_COOKED_V2 = 276

cdef enum:
    ERF_HEADER = 16
    ERF_LINKS = 1 << 16  # an ERF record's type is counted as this link type and those above

cdef enum:
    ERF_POS = 1
    ERF_ETHERNET = 2
    ERF_ATM = 3
    ERF_AAL5 = 4
    ERF_MULTICHANNEL_HDLC = 5
    ERF_MULTICHANNEL_AAL5 = 9
    ERF_COLOUR_POS = 10
    ERF_COLOUR_ETHERNET = 11
    ERF_DSM_POS = 15
    ERF_DSM_ETHERNET = 16
    ERF_COLOUR_MULTICHANNEL_POS = 17
    ERF_HASH_POS = 19
    ERF_HASH_ETHERNET = 20
    ERF_IPV4 = 22
    ERF_IPV6 = 23
    ERF_METADATA = 27
    ERF_PADDING = 48


cdef inline int skip(Span* frame, Py_ssize_t count, int following) noexcept nogil:
    frame[0] = after(frame[0], count)
    return following


cdef inline int strip_typed(Span* frame, Py_ssize_t type_offset, Py_ssize_t size) noexcept nogil:
    return skip(frame, size, read16(frame[0], type_offset, BIG))


cdef inline int strip_ethernet(Span* frame) noexcept nogil:
    return strip_typed(frame, 12, 14)


cdef inline int strip_raw(Span* frame) noexcept nogil:
    return ETHER_IP if read8(frame[0], 0) >> 4 in (4, 6) else NOT_IP


cdef int strip_llc(Span* frame) noexcept nogil:
    cdef uint64_t snap = read64(frame[0], 0, BIG) >> 16
    # Under any other organisation's code, the last field is no EtherType.
    if snap == 0xAAAA03000000ULL or snap == 0xAAAA030000F8ULL:
        return strip_typed(frame, 6, 8)
    return NOT_IP


cdef int strip_mpls(Span* frame) noexcept nogil:
    """Labels do not say what they carry, so the first four bits have to."""
    cdef bint is_last = False
    while frame.size and not is_last:
        is_last = read8(frame[0], 2) & 1
        frame[0] = after(frame[0], 4)
    if read8(frame[0], 0) >> 4 == 0:  # the control word of an Ethernet pseudowire
        return strip_typed(frame, 16, 18)
    return strip_raw(frame)


cdef int strip_ppp(Span* frame) noexcept nogil:
    if read16(frame[0], 0, BIG) == 0xFF03:
        frame[0] = after(frame[0], 2)
    cdef bint is_short = read8(frame[0], 0) & 1
    cdef uint32_t protocol = read8(frame[0], 0) if is_short else read16(frame[0], 0, BIG)
    frame[0] = after(frame[0], 1 if is_short else 2)
    if protocol in (0x21, 0x57):
        return ETHER_IP
    return ETHER_MPLS if protocol in (0x281, 0x283) else NOT_IP


cdef inline int strip_serial(Span* frame) noexcept nogil:
    """Cisco HDLC or PPP: captures of serial lines label the one as the other."""
    return strip_typed(frame, 2, 4) if read8(frame[0], 0) in (0x0F, 0x8F) else strip_ppp(frame)


cdef inline int of_family(uint32_t family) noexcept nogil:
    """Each operating system has its own number for IPv6."""
    return ETHER_IP if family in (2, 10, 23, 24, 28, 30) else NOT_IP


cdef int strip_loopback(Span* frame) noexcept nogil:
    # The order is that of the machine that captured, which need not be that of the file.
    cdef uint32_t family = min(read32(frame[0], 0, BIG), read32(frame[0], 0, LITTLE))
    if family > ETHER_LONGEST:  # some drivers write an EtherType, or a Cisco HDLC header
        return skip(frame, 4, read16(frame[0], 2, BIG) or read16(frame[0], 0, LITTLE))
    return skip(frame, 4, of_family(family))


cdef int strip_nflog(Span* frame) noexcept nogil:
    cdef int following = skip(frame, 4, of_family(read8(frame[0], 0)))
    # The first attribute is short, which shows the byte order.
    cdef ByteOrder order = LITTLE if read8(frame[0], 0) else BIG
    while read16(frame[0], 0, order) >= 4:
        if read16(frame[0], 2, order) == 9:  # NFULA_PAYLOAD
            return skip(frame, 4, following)
        frame[0] = after(frame[0], padded(read16(frame[0], 0, order)))
    return NOT_IP


cdef int strip_wifi(Span* frame) noexcept nogil:
    """Data frames that are not encrypted."""
    cdef uint32_t kind = read8(frame[0], 0), flags = read8(frame[0], 1)
    if kind & 0x4F != 0x08 or flags & 0x40:
        return NOT_IP
    cdef Py_ssize_t size = 30 if flags & 3 == 3 else 24
    if kind & 0x80:  # quality of service, and perhaps high throughput
        size += 6 if flags & 0x80 else 2
    if read8(frame[0], size) != 0xAA:  # some drivers pad the header
        size = padded(size)
    frame[0] = after(frame[0], size)
    return strip_llc(frame)


cdef int strip_ppi(Span* frame) noexcept nogil:
    cdef uint32_t link = read32(frame[0], 4, LITTLE)
    frame[0] = after(frame[0], read16(frame[0], 2, LITTLE))
    if link == LINK_WIFI:
        return strip_wifi(frame)
    return strip_ethernet(frame) if link == LINK_ETHERNET else UNKNOWN_LINK


cdef inline Span erf_payload(Span record) noexcept nogil:
    cdef bint has_extension = read8(record, 8) & 0x80
    record = after(record, ERF_HEADER)
    while has_extension:
        has_extension = read8(record, 0) & 0x80
        record = after(record, 8)
    return record


cdef int strip_erf(Span* frame, int kind) noexcept nogil:
    if kind in (ERF_ETHERNET, ERF_COLOUR_ETHERNET, ERF_DSM_ETHERNET, ERF_HASH_ETHERNET):
        return strip_typed(frame, 14, 16)
    if kind in (ERF_POS, ERF_COLOUR_POS, ERF_DSM_POS, ERF_HASH_POS):
        return strip_serial(frame)
    if kind in (ERF_MULTICHANNEL_HDLC, ERF_COLOUR_MULTICHANNEL_POS):
        frame[0] = after(frame[0], 4)
        return strip_serial(frame)
    if kind in (ERF_ATM, ERF_AAL5, ERF_MULTICHANNEL_AAL5):
        frame[0] = after(frame[0], 8 if kind == ERF_MULTICHANNEL_AAL5 else 4)
        return strip_llc(frame)
    if kind in (ERF_IPV4, ERF_IPV6):
        return ETHER_IP
    return NOT_IP if kind in (ERF_METADATA, ERF_PADDING) else UNKNOWN_LINK


cdef inline int strip_link(Span* frame, int link) noexcept nogil:
    cdef uint32_t size
    if link in (LINK_PKTAP, LINK_APPLE_PKTAP):  # its header gives its size, and the packet's link type
        size, link = read32(frame[0], 0, LITTLE), read16(frame[0], 8, LITTLE)
        frame[0] = after(frame[0], size)
    if link == LINK_ETHERNET:
        return strip_ethernet(frame)
    if link in (LINK_RAW, LINK_OLD_RAW, LINK_OPENBSD_RAW, LINK_IPV4, LINK_IPV6):
        return strip_raw(frame)
    if link >= ERF_LINKS:
        return strip_erf(frame, link - ERF_LINKS)
    if link == LINK_COOKED:
        return strip_typed(frame, 14, 16)
    if link == LINK_COOKED_V2:
        return strip_typed(frame, 0, 20)
    if link in (LINK_PPP, LINK_PPP_HDLC, LINK_CISCO_HDLC):
        return strip_serial(frame)
    return strip_rare_link(frame, link)


cdef int strip_rare_link(Span* frame, int link) noexcept nogil:
    cdef int kind
    if link in (LINK_BSD_LOOPBACK, LINK_OPENBSD_LOOPBACK):
        return strip_loopback(frame)
    if link == LINK_PPPOE:
        return ETHER_PPPOE
    if link in (LINK_ATM_LLC, LINK_FDDI):
        frame[0] = after(frame[0], 13 if link == LINK_FDDI else 0)
        return strip_llc(frame)
    if link in (LINK_WIFI, LINK_RADIOTAP):
        frame[0] = after(frame[0], read16(frame[0], 2, LITTLE) if link == LINK_RADIOTAP else 0)
        return strip_wifi(frame)
    if link == LINK_PPI:
        return strip_ppi(frame)
    if link == LINK_NFLOG:
        return strip_nflog(frame)
    if link == LINK_PFLOG:
        return skip(frame, padded(read8(frame[0], 0)), of_family(read8(frame[0], 1)))
    if link == LINK_ERF:
        kind = read8(frame[0], 8) & 0x7F
        frame[0] = erf_payload(frame[0])
        return strip_erf(frame, kind)
    return UNKNOWN_LINK


cdef inline int find_ip(Span* frame, int link) noexcept nogil:
    """Returns ETHER_IP, NOT_IP or UNKNOWN_LINK. Every turn uses up bytes, or is the last."""
    cdef int following = strip_link(frame, link)
    while following > 0:
        if following in (ETHER_IP, ETHER_IPV6):
            return ETHER_IP
        if following in (ETHER_VLAN, ETHER_QINQ, ETHER_OLD_QINQ):
            following = strip_typed(frame, 2, 4)
        elif following in (ETHER_MPLS, ETHER_MPLS_MULTICAST):
            following = strip_mpls(frame)
        elif following == ETHER_PPPOE:
            frame[0] = after(frame[0], 6)
            following = strip_ppp(frame)
        elif following == ETHER_BACKBONE:
            following = strip_typed(frame, 16, 18)
        else:
            following = strip_llc(frame) if following <= ETHER_LONGEST else NOT_IP
    return following
