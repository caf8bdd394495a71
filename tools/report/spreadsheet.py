"""The one writer of CSV. No text that it writes is taken for a formula by a spreadsheet."""

import codecs
from collections.abc import Iterable
from typing import BinaryIO

import pyarrow as pa
from pyarrow import csv

from ..store.events import pc

MOST_ROWS = 1_048_575
"""What Excel shows below a header."""

_CONTROL = r"[\x00-\x1f\x7f]"
# Where the list separator is a semicolon, a spreadsheet starts a new cell at one, also inside our quotes.
_FORMULA = r"""(^|;)([\s\pZ"]*[=+\-@\x{ff1d}\x{ff0b}\x{ff0d}\x{ff20}])"""


def write_csv(file: BinaryIO, schema: pa.Schema, tables: Iterable[pa.Table]) -> int:
    """Write tables as CSV, one at a time, and return the number of rows.

    The byte-order mark is how Excel knows UTF-8.
    """
    file.write(codecs.BOM_UTF8 + ",".join(schema.names).encode() + b"\n")
    rows = 0
    for table in tables:
        columns = [_inert(column) if column.type == pa.string() else column for column in table.columns]
        buffer = pa.BufferOutputStream()
        csv.write_csv(pa.table(columns, schema=schema), buffer, csv.WriteOptions(include_header=False))
        file.write(buffer.getvalue())
        rows += table.num_rows
    return rows


def _inert(column: pa.ChunkedArray) -> pa.Array:
    """Escape the texts that look like formulas. A log repeats a few texts, so each is looked at once."""
    coded = column.combine_chunks().dictionary_encode()
    texts = pc.replace_substring_regex(coded.dictionary, _CONTROL, " ")
    return pc.replace_substring_regex(texts, _FORMULA, r"\1'\2").take(coded.indices)
