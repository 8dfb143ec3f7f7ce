# cython: language_level=3
"""A signal handler that needs neither the interpreter nor the GIL: it replaces the process with another program."""

from libc.stdlib cimport calloc
from libc.string cimport strdup
from posix.signal cimport sigaction, sigaction_t, sigaddset, sigemptyset
from posix.types cimport pid_t
from posix.unistd cimport _exit, execv, getpid

cdef char** program
cdef pid_t owner
cdef int fallback


cdef void replace_process(int number) noexcept nogil:
    if getpid() == owner:  # a forked process inherits the handler
        execv(program[0], program)
    _exit(fallback)


def exec_on(signals, list command, int status):
    """From now on, any of `signals` starts `command` with them all blocked. If it cannot, the exit has `status`."""
    global program, owner, fallback
    cdef sigaction_t action
    program, owner, fallback = <char**> calloc(len(command) + 1, sizeof(char*)), getpid(), status
    if program == NULL:
        raise MemoryError
    for index, word in enumerate(command):
        program[index] = strdup(word)
    action.sa_handler, action.sa_flags = replace_process, 0
    sigemptyset(&action.sa_mask)
    for number in signals:
        sigaddset(&action.sa_mask, number)
    for number in signals:
        sigaction(number, &action, NULL)
