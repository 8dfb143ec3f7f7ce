# The fields of one BAM record (SAM specification, section 4.2). Every length is checked before use.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t

cdef extern from *:
    void __builtin_prefetch(const void* address) noexcept nogil

cdef enum:
    FIXED_SIZE = 36
    ANY_KIND = 0  # in place of a tag's type letter
    CONSUMES_READ = 0x193  # M I S = X, as bits by operation
    CONSUMES_REFERENCE = 0x18D  # M D N = X


cdef struct Record:
    int64_t size, start, end, length, operations, name_length
    const uint8_t* cigar
    const uint8_t* bases
    const uint8_t* tags
    const uint8_t* stop


cdef inline int32_t i32(const uint8_t* at) noexcept nogil:
    return <int32_t> (at[0] | at[1] << 8 | at[2] << 16 | <uint32_t> at[3] << 24)


cdef inline uint16_t u16(const uint8_t* at) noexcept nogil:
    return at[0] | at[1] << 8


cdef inline void look_ahead(const uint8_t* at) noexcept nogil:
    """Each record says where the next is, so a walk would wait on memory at every step. This address need not exist."""
    cdef int line
    for line in range(5):
        __builtin_prefetch(at + 4096 + 64 * line)


cdef inline int value_size(uint8_t kind) noexcept nogil:
    if kind in b"AcC":
        return 1
    if kind in b"sS":
        return 2
    return 4 if kind in b"iIf" else 8 if kind == 100 else 0


cdef inline const uint8_t* find_tag(const Record* record, const char* name, int64_t* size) noexcept nogil:
    """A tag's value and its size in bytes; `name` includes the type letter. NULL if it is absent or malformed."""
    cdef const uint8_t* at = record.tags
    cdef int64_t left
    while record.stop - at > 3:
        left = record.stop - at - 3
        size[0] = value_size(at[2])
        if at[2] in b"ZH":
            while size[0] < left and at[3 + size[0]]:
                size[0] += 1
            size[0] += 1
        elif at[2] == 66 and left >= 5:
            size[0] = 5 + <int64_t> <uint32_t> i32(at + 4) * value_size(at[3])
        if size[0] == 0 or size[0] > left:
            return NULL
        if at[0] == name[0] and at[1] == name[1] and (at[2] == name[2] or name[2] == ANY_KIND):
            return at + 3
        at += 3 + size[0]
    return NULL


cdef inline bint parse(const uint8_t* at, int64_t available, Record* record) noexcept nogil:
    cdef int64_t size, consumed = 0, number
    cdef uint32_t operation
    cdef const uint8_t* long_cigar
    if available < FIXED_SIZE:
        return False
    look_ahead(at)
    record.size = 4 + <int64_t> i32(at)
    record.start = record.end = i32(at + 8)
    record.name_length, record.operations, record.length = at[12], u16(at + 16), i32(at + 20)
    size = FIXED_SIZE + record.name_length + 4 * record.operations + (record.length + 1) // 2 + record.length
    if record.length < 0 or size > record.size or record.size > available:
        return False
    record.cigar = at + FIXED_SIZE + record.name_length
    record.bases = record.cigar + 4 * record.operations
    record.tags = at + size
    record.stop = at + record.size
    if record.operations == 2 and i32(record.cigar) == (record.length << 4 | 4):
        long_cigar = find_tag(record, "CGB", &size)
        if long_cigar != NULL and value_size(long_cigar[0]) == 4:
            record.cigar = long_cigar + 5
            record.operations = (size - 5) // 4
    for number in range(record.operations):
        operation = i32(record.cigar + 4 * number)
        consumed += (operation >> 4) * (CONSUMES_READ >> (operation & 15) & 1)
        record.end += (operation >> 4) * (CONSUMES_REFERENCE >> (operation & 15) & 1)
    return consumed == record.length or record.length == 0 or record.operations == 0
