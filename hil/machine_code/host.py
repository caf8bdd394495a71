"""The program that holds the emulated processor. It keeps no state: each request brings its own."""

import sys
import zlib
from contextlib import suppress
from multiprocessing.connection import Connection

from ...emulator.processor import ProgramError
from ...emulator.processor.fault_free import memory_after
from ...emulator.processor.firmware import FirmwareImage
from ...emulator.processor.firmware_calls import MeasuredCaller

_COMPRESSED_FROM_BYTES = 2048


def main(connection: Connection) -> None:
    image: FirmwareImage = connection.recv()
    try:
        caller = MeasuredCaller(image, memory_after(image.program, image.map, image.constructors, ()))
    except ProgramError as error:
        connection.send(str(error))
        return
    connection.send("")
    is_large = sum(end - start for start, end in image.state_spans) >= _COMPRESSED_FROM_BYTES
    while True:
        state, event = connection.recv()
        try:
            answer = caller.answer(zlib.decompress(state) if is_large and state else state, event)
        except ProgramError as error:
            connection.send(str(error))
            continue
        # A plain tuple, since the other side must not import the module of its class.
        connection.send((zlib.compress(answer.state, 1) if is_large else answer.state, *answer[1:]))


if __name__ == "__main__":
    with suppress(EOFError, OSError):
        main(Connection(int(sys.argv[1])))
