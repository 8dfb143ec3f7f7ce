# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""BAM records into columns."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from giab.columns._strings cimport hash_bytes, mix
from giab.reads._record cimport ANY_KIND, FIXED_SIZE, Record, find_tag, i32, look_ahead, parse, u16

cpdef enum:
    NO_GROUP = -1
    UNDECLARED_GROUP = -2

cdef uint8_t[256][2] BASE_PAIRS
for _byte in range(256):
    BASE_PAIRS[_byte][0] = b"=ACNGNNNTNNNNNNN"[_byte >> 4]
    BASE_PAIRS[_byte][1] = b"=ACNGNNNTNNNNNNN"[_byte & 15]


def advance(const uint8_t[::1] data, int64_t offset, int32_t contig, int64_t end, int32_t earlier=0):
    """Pass the whole records of `contig` that start before `end`, and those of so many `earlier` contigs. Gives the
    offset, and whether a record stopped it."""
    cdef bint finished = False
    cdef int64_t size
    cdef int32_t own
    with nogil:
        while not finished and offset + 12 <= data.shape[0]:
            size, own = 4 + <int64_t> i32(&data[offset]), i32(&data[offset + 4])
            finished = not contig - earlier <= own <= contig or (own == contig and i32(&data[offset + 8]) >= end)
            if size < FIXED_SIZE:
                with gil:
                    raise ValueError("a record is shorter than its fixed fields")
            if finished or offset + size > data.shape[0]:
                break
            offset += size
    return offset, finished


def move(uint8_t[::1] data, int32_t first_contig, const int64_t[::1] origins):
    """Adds its contig's origin to the position of each record, and of its mate. Those are by contig from the first."""
    cdef int64_t offset = 0, field, contig, byte
    cdef uint32_t position
    with nogil:
        while offset + FIXED_SIZE <= data.shape[0] and i32(&data[offset]) >= FIXED_SIZE - 4:
            contig = <int64_t> i32(&data[offset + 4]) - first_contig
            for field in range(offset + 8, offset + 29 * (0 <= contig < origins.shape[0]), 20):
                position = <uint32_t> (i32(&data[field]) + origins[contig])
                for byte in range(4):
                    data[field + byte] = position >> 8 * byte & 255
            offset += 4 + <int64_t> i32(&data[offset])


cdef inline int flag_of(const uint8_t* at, const Record* record) noexcept nogil:
    """`bwa mem -M` flags the shorter part of a split read as secondary (256). It is given as supplementary (2048)."""
    cdef int flag = u16(at + 18)
    cdef int64_t size
    if not flag & 256 or not record.length or not record.operations:
        return flag
    # A CRAM's tags may not be decoded. A true secondary has no bases, no hard clip (5) or no mapping quality.
    cdef bint is_cut = i32(record.cigar) & 15 == 5 or i32(record.cigar + 4 * (record.operations - 1)) & 15 == 5
    return flag ^ 256 | 2048 if (is_cut and at[13]) or find_tag(record, "SAZ", &size) != NULL else flag


cdef inline bint wanted(const uint8_t* at, const Record* record, int64_t start, int skip_flags) noexcept nogil:
    return not flag_of(at, record) & skip_flags and record.length > 0 and record.end > max(start, record.start)


cdef inline bint is_nameless(const uint8_t* at, const Record* record) noexcept nogil:
    return record.name_length < 2 or (record.name_length == 2 and at[FIXED_SIZE] == ord("*"))


cdef inline int32_t group_of(const Record* record, const uint64_t* hashes, int64_t groups) noexcept nogil:
    """The number of its read group among those that the header declares."""
    cdef int64_t size, number
    cdef const uint8_t* name = find_tag(record, "RGZ", &size) if groups else NULL
    if name == NULL:
        return NO_GROUP if groups > 1 else 0
    cdef uint64_t own = hash_bytes(name, size - 1)
    for number in range(groups):
        if hashes[number] == own:
            return number
    return UNDECLARED_GROUP


cdef inline int64_t fragment_hash(const uint8_t* at, const Record* record, int32_t group) noexcept nogil:
    """Of the name, which is unique only within a read group. With none, of fields that a CRAM gives back unchanged
    even when its tags are not decoded."""
    cdef uint64_t value
    if not is_nameless(at, record):
        value = hash_bytes(at + FIXED_SIZE, record.name_length)
        return <int64_t> (mix(mix(value) ^ <uint64_t> group) if group else value)
    value = mix(hash_bytes(at + 4, 8) ^ u16(at + 18))  # contig, start and flag
    value = mix(value ^ <uint64_t> record.end)
    value = mix(value ^ hash_bytes(record.bases, record.length // 2))
    return <int64_t> mix(value ^ hash_bytes(record.tags - record.length, record.length))


cdef tell_copies_apart(hashes, nameless):
    """Numbers the nameless reads that hash alike. They share a span and a flag, so every window has all or none."""
    rows = np.flatnonzero(nameless)
    cdef const int64_t[::1] in_order = rows[np.argsort(hashes[rows], kind="stable")].astype(np.int64)
    cdef int64_t[::1] fragment = hashes
    cdef int64_t number, shared = 0, copy = 0
    with nogil:
        for number in range(in_order.shape[0]):
            copy = copy + 1 if number and fragment[in_order[number]] == shared else 0
            shared = fragment[in_order[number]]
            fragment[in_order[number]] = <int64_t> mix(mix(<uint64_t> (shared ^ copy)))


def decode(const uint8_t[::1] data, int64_t start, int skip_flags, const uint64_t[::1] group_hashes,
           uint8_t missing_quality):
    """Columns of the aligned records that have bases, end after `start` and have none of `skip_flags`."""
    cdef Record record
    cdef int64_t offset = 0, reads = 0, bases = 0, operations = 0, number, size
    cdef const uint8_t* at
    cdef const uint8_t* name
    cdef uint8_t* out
    with nogil:
        while offset < data.shape[0] and parse(&data[offset], data.shape[0] - offset, &record):
            if wanted(&data[offset], &record, start, skip_flags):
                reads += 1
                bases += record.length
                operations += record.operations
            offset += record.size
    if offset < data.shape[0]:
        raise ValueError("a record's lengths or CIGAR disagree with its size")

    wide, narrow = np.empty((9, reads), np.int64), np.zeros((3, reads), np.int32)
    # The spare byte takes the second half of an odd read's last pair.
    letters, qualities, cigars = np.empty(bases + 1, np.uint8), np.empty(bases, np.uint8), np.empty(operations, np.uint32)
    nameless = np.empty(reads, np.uint8)
    cdef int64_t[:, ::1] columns = wide
    cdef int32_t[:, ::1] small = narrow
    cdef uint8_t[::1] letter = letters, quality = qualities, has_no_name = nameless
    cdef uint32_t[::1] cigar = cigars
    offset = reads = bases = operations = 0
    with nogil:
        while offset < data.shape[0]:
            at = &data[offset]
            parse(at, data.shape[0] - offset, &record)
            offset += record.size
            if not wanted(at, &record, start, skip_flags):
                continue
            columns[0, reads] = record.start
            columns[1, reads] = record.end
            columns[2, reads] = i32(at + 28) if i32(at + 24) == i32(at + 4) else -1
            small[2, reads] = group_of(&record, &group_hashes[0], group_hashes.shape[0])
            columns[3, reads] = fragment_hash(at, &record, small[2, reads])
            has_no_name[reads] = is_nameless(at, &record)
            columns[4, reads] = bases
            columns[5, reads] = bases + record.length
            columns[6, reads] = operations
            columns[7, reads] = operations + record.operations
            columns[8, reads] = record.bases + (record.length + 1) // 2 - &data[0]
            small[0, reads] = flag_of(at, &record)
            small[1, reads] = at[13]
            for number in range(record.operations):
                cigar[operations + number] = i32(record.cigar + 4 * number)
            out, name, size = &letter[bases], record.bases, (record.length + 1) // 2
            for number in range(size):
                memcpy(out + 2 * number, BASE_PAIRS[name[number]], 2)
            if name[size] == 255:
                memset(&quality[bases], missing_quality, record.length)
            else:
                memcpy(&quality[bases], name + size, record.length)
            reads += 1
            bases += record.length
            operations += record.operations
    tell_copies_apart(wide[3], nameless)
    return wide, narrow, letters[:bases], qualities, cigars


def record_offsets(const uint8_t[::1] data):
    """Where each record begins, followed by the end of the last."""
    offsets = np.empty(data.shape[0] // FIXED_SIZE + 1, np.int64)
    cdef int64_t[::1] out = offsets
    cdef Record record
    cdef int64_t offset = 0, count = 0
    with nogil:
        while offset < data.shape[0] and parse(&data[offset], data.shape[0] - offset, &record):
            out[count] = offset
            count += 1
            offset += record.size
        out[count] = offset
    if offset < data.shape[0]:
        raise ValueError("a record's lengths or CIGAR disagree with its size")
    return offsets[:count + 1]


def fragments(const uint8_t[::1] data, const uint64_t[::1] group_hashes):
    """For every record, the fragment that `decode` gives it."""
    hashes, nameless = np.empty(data.shape[0] // FIXED_SIZE, np.int64), np.empty(data.shape[0] // FIXED_SIZE, np.uint8)
    cdef int64_t[::1] fragment = hashes
    cdef uint8_t[::1] has_no_name = nameless
    cdef Record record
    cdef int32_t group
    cdef int64_t offset = 0, count = 0
    with nogil:
        while offset < data.shape[0] and parse(&data[offset], data.shape[0] - offset, &record):
            group = group_of(&record, &group_hashes[0], group_hashes.shape[0])
            fragment[count] = fragment_hash(&data[offset], &record, group)
            has_no_name[count] = is_nameless(&data[offset], &record)
            count += 1
            offset += record.size
    if offset < data.shape[0]:
        raise ValueError("a record's lengths or CIGAR disagree with its size")
    tell_copies_apart(hashes[:count], nameless[:count])
    return hashes[:count]


def tag_hashes(const uint8_t[::1] data, const int64_t[::1] offsets, bytes key):
    """Of the value of a tag, in the records that begin at `offsets`; 0 where it is absent."""
    hashes = np.zeros(offsets.shape[0], np.int64)
    cdef int64_t[::1] out = hashes
    cdef const uint8_t* value
    cdef char[3] name
    cdef Record record
    cdef int64_t row, size
    name[0], name[1], name[2] = key[0], key[1], ANY_KIND
    with nogil:
        for row in range(offsets.shape[0]):
            if 0 <= offsets[row] < data.shape[0] and parse(&data[offsets[row]], data.shape[0] - offsets[row], &record):
                value = find_tag(&record, name, &size)
                if value != NULL:
                    out[row] = <int64_t> hash_bytes(value, size) | 1
    return hashes


def census(const uint8_t[::1] data, int64_t start, int64_t end, bint with_earlier, const int32_t[::1] flags, int min_mapq):
    """Counts of the records that start in [start, end), or `with_earlier` reach into it. Each is counted once: under
    the first of `flags` that it has; or as lacking bases or a CIGAR; or as poorly mapped; or else in the last place."""
    counts = np.zeros(flags.shape[0] + 3, np.int64)
    cdef int64_t[::1] count = counts
    cdef int64_t offset = 0, kind, flag
    cdef const uint8_t* at
    cdef Record record
    with nogil:
        while offset + FIXED_SIZE <= data.shape[0] and i32(&data[offset]) >= FIXED_SIZE - 4:
            at, kind = &data[offset], 0
            look_ahead(at)
            if i32(at + 8) < end and (i32(at + 8) >= start or (
                    with_earlier and parse(at, data.shape[0] - offset, &record) and record.end > start)):
                flag = u16(at + 18)
                if flag & 256 and parse(at, data.shape[0] - offset, &record):
                    flag = flag_of(at, &record)
                while kind < flags.shape[0] and not flag & flags[kind]:
                    kind += 1
                if kind == flags.shape[0] and i32(at + 20) > 0 and u16(at + 16) > 0:
                    kind += 1 if at[13] < min_mapq else 2
                count[kind] += 1
            offset += 4 + <int64_t> i32(at)
    return counts
