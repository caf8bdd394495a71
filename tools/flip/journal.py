"""Keep finished batches on disk, so that a run which was stopped can go on."""

import json
import zlib
from pathlib import Path

from ..inputs import InputError

SUFFIX = ".progress"


class Journal:
    """A file with a first line that identifies the run, and then a line with a checksum for each batch."""

    def __init__(self, path: Path, identity: str) -> None:
        self.path, self.header = path, f"fdirlab flip {identity}".encode()

    def read(self) -> dict[int, list[str]]:
        """Return the verdicts of each batch that is there whole, and start the file if there is none."""
        try:
            lines = self.path.read_bytes().splitlines()
        except FileNotFoundError:
            lines = []
        except OSError as error:
            raise InputError(self.path, f"cannot be read: {error.strerror}") from None
        if not lines:
            self._append(self.header)
        elif lines[0] != self.header:
            cause = (
                "this holds the progress of another program, other options or another release of fdirlab; "
                "delete it, or change --out"
            )
            raise InputError(self.path, cause)
        done = {}
        for checksum, _, text in (line.partition(b" ") for line in lines[1:]):
            if checksum == b"%08x" % zlib.crc32(text):
                number, known, indexes = json.loads(text)
                done[number] = [known[index] for index in indexes]
        return done

    def add(self, number: int, verdicts: list[str]) -> None:
        known = {verdict: index for index, verdict in enumerate(dict.fromkeys(verdicts))}
        text = json.dumps([number, [*known], [known[v] for v in verdicts]], separators=(",", ":")).encode()
        self._append(b"\n%08x %s" % (zlib.crc32(text), text))

    def _append(self, content: bytes) -> None:
        try:
            with self.path.open("ab") as file:
                file.write(content)
        except OSError as error:
            raise InputError(self.path, f"cannot be written: {error.strerror}") from None
