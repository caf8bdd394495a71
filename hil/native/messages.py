"""What passes between the emulator and the process that holds a library."""

from enum import IntEnum
from struct import Struct

REQUEST = Struct("@IBHHI")
"""An Operation, then an fdir_event as C lays it out. For RESTORE, `value` is the size of what follows."""
ANSWER = Struct("@II")
"""An Outcome, and the size of what follows."""
COMMAND = Struct("@BHI")
COMMANDS_OFFSET = 4
"""In an fdir_reply."""


class Operation(IntEnum):
    HANDLE = 0
    RESET = 1
    SNAPSHOT = 2
    RESTORE = 3
    KEY = 4


class Outcome(IntEnum):
    DONE = 0
    CRASHED = 1
    HUNG = 2
    REFUSED = 3
