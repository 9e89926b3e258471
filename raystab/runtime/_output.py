"""A method's output, before its process may be killed."""

import sys
from contextlib import suppress


def flush_output() -> None:
    """Whatever has become of the streams: they may be closed, or None."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()
