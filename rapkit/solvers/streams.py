"""What native code has printed, but C's library still holds."""

import ctypes
import os
from contextlib import suppress


def flush_native() -> None:
    with suppress(OSError):
        ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
