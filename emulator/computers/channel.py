"""One processing channel: its memory, its configuration, and the chip region that it occupies."""

from ...firmware_py.task import CALIBRATION, WORD_BITS, WORD_MASK, Task

MEMORY_WORDS = 16
CONFIG_WORDS = 4
USED_CONFIG_WORDS = len(CALIBRATION)
_IN_USE = slice(USED_CONFIG_WORDS)
_CALIBRATION = list(CALIBRATION)
_BITSTREAM = _CALIBRATION + [0] * (CONFIG_WORDS - USED_CONFIG_WORDS)


def flip(words: list[int], position: int, width: int = 1) -> None:
    """Invert `width` adjacent bits, counted from bit 0 of word 0, as far as the words reach."""
    for bit in range(position, position + width):
        if bit < len(words) * WORD_BITS:
            words[bit // WORD_BITS] ^= 1 << bit % WORD_BITS


class Channel:
    __slots__ = ("config", "damaged", "index", "memory", "task")

    def __init__(self, index: int, task: Task) -> None:
        self.index = index
        self.task = task
        self.memory = [0] * MEMORY_WORDS
        self.config = _BITSTREAM.copy()
        self.damaged = False

    def misconfigured(self) -> bool:
        """Say whether a configuration word that the task uses is wrong."""
        return self.config[_IN_USE] != _CALIBRATION

    def program(self) -> None:
        """Load the configuration. A destroyed region holds rubbish, which differs between regions."""
        if self.damaged:
            self.config = [
                (0x9E3779B9 * (4 * self.index + word + 1)) & WORD_MASK for word in range(CONFIG_WORDS)
            ]
        else:
            self.config = _BITSTREAM.copy()
