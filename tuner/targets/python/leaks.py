"""Recognises the exceptions that a run may owe to earlier runs in the same process."""

from __future__ import annotations

import re
import traceback

# What Python, the C library and common packages say when something has run out, is still held, or
# was left broken. They are found by their text, since libraries wrap them in errors of their own.
USED_UP = re.compile(
    r"MemoryError|out.?of.?memory|not enough memory|bad_alloc|ALLOC_FAILED|RESOURCE_EXHAUSTED"
    r"|(cannot|can't|could not|unable to|failed to) allocate|failed to map segment"
    r"|too many (open files|connections|clients)|filedescriptor out of range"
    r"|can't start new thread|pthread_create|resource temporarily unavailable"
    r"|no space left on device|no buffer space|address already in use|database is locked"
    r"|Broken(Process|Thread)Pool|RecursionError",
    re.IGNORECASE,
)


def may_come_from_a_leak(error: BaseException) -> bool:
    """Returns whether the error, or one that led to it, says that something is used up."""
    pending: list[BaseException | None] = [error]
    seen = set()
    while pending:
        if (each := pending.pop()) is None or id(each) in seen:
            continue
        seen.add(id(each))
        if isinstance(each, MemoryError):
            return True
        if USED_UP.search("".join(traceback.format_exception_only(type(each), each))):
            return True
        pending += [each.__cause__, each.__context__]
        if type(each).__name__.endswith("ExceptionGroup"):
            pending += getattr(each, "exceptions", ())
    return False
