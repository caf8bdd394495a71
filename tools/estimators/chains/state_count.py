"""A quick count of a large CSV file's states, so that too many are refused before the rows are read."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...inputs import InputError
from ...inputs.sources import open_bytes, peek
from ...inputs.text import MEGABYTE, detect_encoding
from .chain import MAX_SPARSE_STATES
from .headers import Layout
from .transitions import TOO_MANY_STATES


def check_state_count(path: Path, layout: Layout, first_line: int) -> None:
    """Refuse a large CSV file at once if it has too many states.

    It may count too few, in a file that Arrow cannot read. Reading the rows then decides.
    """
    if not path.is_file() or path.stat().st_size < 2 * MEGABYTE:
        return
    import pyarrow
    from pyarrow import compute, csv

    functions: Any = compute
    ends = [f"f{layout.origin}", f"f{layout.destination}"]
    with suppress(pyarrow.ArrowException, UnicodeError), open_bytes(path) as file:
        reading = csv.ReadOptions(
            use_threads=False,
            skip_rows=first_line - 1,
            autogenerate_column_names=True,
            encoding=detect_encoding(peek(file, 200)),
        )
        parsing = csv.ParseOptions(delimiter=layout.header.delimiter, invalid_row_handler=lambda _: "skip")
        converting = csv.ConvertOptions(
            include_columns=ends, column_types=dict.fromkeys(ends, pyarrow.string())
        )
        seen, held, next_count = [], 0, MAX_SPARSE_STATES
        for batch in csv.open_csv(file, reading, parsing, converting):
            names = [functions.ascii_trim(column, ' \t"') for column in batch.columns]
            is_header = functions.equal(names[0], layout.header.cells[layout.origin])
            is_comment = functions.or_(*(functions.starts_with(column, "#") for column in names))
            is_blank = functions.or_(*(functions.equal(column, "") for column in names))
            wanted = functions.invert(functions.or_(is_header, functions.or_(is_comment, is_blank)))
            distinct = pyarrow.chunked_array([column.filter(wanted) for column in names]).unique()
            # A name's hash takes 8 bytes, however long the name.
            seen.append(np.fromiter(map(hash, distinct.to_numpy(zero_copy_only=False)), np.int64))
            held += len(seen[-1])
            if held > next_count:
                seen = [_distinct(path, seen)]
                held = len(seen[0])
                next_count = max(MAX_SPARSE_STATES, held + MAX_SPARSE_STATES // 2)
        if held > MAX_SPARSE_STATES:
            _distinct(path, seen)


def _distinct(path: Path, parts: list[np.ndarray]) -> np.ndarray:
    hashes = np.sort(np.concatenate(parts))
    hashes = hashes[np.append(True, hashes[1:] != hashes[:-1])]
    if len(hashes) > MAX_SPARSE_STATES:
        raise InputError(path, TOO_MANY_STATES)
    return hashes
