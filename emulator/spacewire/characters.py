"""SpaceWire characters as bits on a line (ECSS-E-ST-50-12C).

A character is an integer: a data byte, or one of the names below. In a run of bits, the lowest is sent first.
"""

EOP, EEP, FCT, ESC, NULL = range(0x100, 0x105)
PARITY_ERROR, ESCAPE_ERROR = 0x110, 0x111
"""What the decoder gives in place of a character."""
BROADCAST = 0x200
"""Plus its eight bits. Those below 64 are time-codes."""

DATA_BITS, CONTROL_BITS = 10, 4

_CONTROLS = (FCT, EEP, EOP, ESC)
_CONTROL_CODES = {character: code for code, character in enumerate(_CONTROLS)}
_FIRST_NULL, _NULL_BITS = 0b0010_1110, 8


class Encoder:
    __slots__ = ("parity",)

    def __init__(self) -> None:
        self.parity = 0
        """Of the last character's own bits, which the next character's parity bit covers."""

    def encode(self, character: int) -> tuple[int, int]:
        """Return a character's bits, and how many they are."""
        before = self.parity
        if character == NULL:
            self.parity = 0
            return _FIRST_NULL | before, _NULL_BITS
        if character < EOP:
            self.parity = character.bit_count() & 1
            return character << 2 | before ^ 1, DATA_BITS
        if character >= BROADCAST:
            escape, _ = self.encode(ESC)
            code, _ = self.encode(character - BROADCAST)
            return code << CONTROL_BITS | escape, CONTROL_BITS + DATA_BITS
        code = _CONTROL_CODES[character]
        self.parity = code.bit_count() & 1
        return code << 2 | 0b10 | before, CONTROL_BITS


class Decoder:
    """Turns bits into characters.

    It hunts for a NULL, and again after an error. A character counts once its parity has been seen.
    """

    __slots__ = ("bits", "count", "escaped", "in_step", "parity", "unchecked")

    def __init__(self) -> None:
        self.bits = self.count = self.parity = 0
        self.in_step = self.escaped = False
        self.unchecked: int | None = None

    def feed(self, bits: int, count: int) -> list[int]:
        bits, count = self.bits | bits << self.count, self.count + count
        found: list[int] = []
        while count >= (2 if self.in_step else _NULL_BITS):
            if not self.in_step:
                used = 1
                if bits & 0xFF == _FIRST_NULL:
                    self.in_step, self.escaped, self.unchecked, self.parity = True, False, None, 0
                    found.append(NULL)
                    used = _NULL_BITS
            elif not (self.parity ^ bits ^ bits >> 1) & 1:
                found.append(PARITY_ERROR)
                self.in_step = False
                continue
            else:
                if self.unchecked is not None:
                    self._accept(self.unchecked, found)
                    self.unchecked = None
                    if not self.in_step:
                        continue
                used = CONTROL_BITS if bits & 2 else DATA_BITS
                if count < used:
                    break
                own = (bits & (1 << used) - 1) >> 2
                self.unchecked = _CONTROLS[own] if bits & 2 else own
                self.parity = own.bit_count() & 1
            bits >>= used
            count -= used
        self.bits, self.count = bits, count
        return found

    def _accept(self, character: int, found: list[int]) -> None:
        escaped, self.escaped = self.escaped, character == ESC
        if not escaped:
            if character != ESC:
                found.append(character)
        elif character == FCT:
            found.append(NULL)
        elif character < EOP:
            found.append(BROADCAST + character)
        else:
            found.append(ESCAPE_ERROR)
            self.in_step = False
