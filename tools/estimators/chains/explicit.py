"""Reading the explicit chains of PRISM and Storm: `.tra`, `.lab`, `.pexp` and `.drn` files."""

import re
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path

from ...inputs import InputError
from ...inputs.errors import quote
from ...inputs.sources import open_bytes, read_lines
from .chain import MAX_SPARSE_STATES, Chain
from .transitions import TOO_MANY_STATES, Transitions

Labels = dict[str, list[int]]
Lines = Iterator[tuple[int, str]]

_STATE = r"[0-9]{1,18}"
_DECIMAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
_RATE = rf"[-+]?{_DECIMAL}(?:/{_DECIMAL})?"
_ACTION = r"[^\W\d]\w*"
_TRANSITION = re.compile(rf"({_STATE})\s+({_STATE})\s+({_RATE})(?:\s+{_ACTION})?")
_ENTRY = re.compile(rf"\s+({_RATE}):({_STATE})(?::{_ACTION})?")
_ROW = re.compile(rf"({_STATE})(?:{_ENTRY.pattern})*+(?:\s+{_ACTION})?")
_DECLARATION = re.compile(r'([0-9]+)="([^"]+)"\s*')
_MODEL_TYPE = re.compile(r"#\s*Transitions \((\w+)\)", re.IGNORECASE)
_SECTION = re.compile(r"# (States|Labels|Reward structure|State rewards|Transition rewards)(?: \".*)?")
_DRN_STATE = re.compile(rf"state\s+({_STATE})(?:\s+!(\S+))?(?:\s*\[[^]]*\])?(.*)")
_DRN_TRANSITION = re.compile(rf"({_STATE})\s*:\s*({_RATE})")


def read_tra(path: Path) -> tuple[Chain, Labels]:
    """Read a `.tra` or `.pexp` file, and return its chain and its labels.

    PRISM's `.tra` starts with its numbers of states and transitions, and Storm's with `ctmc`. A `.pexp` file
    is the same, with the labels and other parts after it.
    """
    moves, rates, labels = Transitions(path), array("d"), {}
    with _lines(path) as lines:
        size, promised = _read_header(moves, lines)
        if size is None:
            _check_last_state(path)
        for number, line in lines:
            if line[0] == "#":
                if _SECTION.fullmatch(line):
                    labels = _labels_among_sections(path, line, lines)
                    break
                moves.read_title(number, line)
                continue
            if match := _TRANSITION.fullmatch(line):
                entries = [(match[3], match[2])]
            elif match := _ROW.fullmatch(line):
                entries = _ENTRY.findall(line)
            else:
                cause = "is not 'from to rate', like '0 1 0.5', or a row like '0 0.5:1 0.1:2'"
                raise moves.error(number, f"{quote(line)} {cause}")
            origin = _state(moves, match[1], size, number)
            for rate, destination in entries:
                moves.add(origin, _state(moves, destination, size, number), number)
                rates.append(_rate(moves, rate, number))
    if promised not in (None, len(rates)):
        raise InputError(path, f"the first line says {promised:,} transitions, but {len(rates):,} follow")
    if size is None and not rates:
        raise InputError(path, "there are no transitions")
    size = size or 1 + max(max(moves.origins), max(moves.destinations))
    return moves.chain(rates, [str(state) for state in range(size)]), labels


def read_drn(path: Path) -> tuple[Chain, Labels]:
    """Read a file in Storm's direct encoding. Rewards and the names of actions are ignored."""
    moves, rates, labels, exits = Transitions(path), array("d"), {}, []
    with _lines(path) as lines:
        size, state, actions = _read_drn_header(moves, lines), -1, 0
        for number, line in lines:
            if state >= 0 and (match := _DRN_TRANSITION.fullmatch(line)):
                moves.add(state, _state(moves, match[1], size, number), number)
                rates.append(_rate(moves, match[2], number))
            elif (match := _DRN_STATE.fullmatch(line)) and int(match[1]) == state + 1:
                state, actions = _state(moves, match[1], size, number), 0
                if match[2] and re.fullmatch(_RATE, match[2]):
                    exits.append((len(rates), state, _rate(moves, match[2], number), number))
                for quoted, plain in re.findall(r'"([^"]*)"|(\S+)', match[3]):
                    labels.setdefault(quoted or plain, []).append(state)
            elif line.startswith("action") and not actions:
                actions = 1
            elif not line.startswith("//"):
                cause = "is not the next state, its one action, or a transition like '1 : 0.5'"
                raise moves.error(number, f"{quote(line)} {cause}")
    if state + 1 != size:
        raise InputError(path, f"@nr_states says {size:,} states, but {state + 1:,} follow")
    for first, state, stated, number in exits:
        last = first
        while last < len(rates) and moves.origins[last] == state:
            last += 1
        if abs((total := sum(rates[first:last])) - stated) > 1e-4 * stated:
            raise moves.error(number, f"its exit rate is {stated:g}, but its rates add up to {total:g}")
    return moves.chain(rates, [str(state) for state in range(size)]), labels


def read_lab(path: Path) -> Labels:
    """Read the labels in a `.lab` file of PRISM or Storm."""
    with _lines(path) as lines:
        for number, line in lines:
            if line.upper().startswith("#DECLARATION"):
                return _storm_labels(path, lines)
            if line[0] != "#":
                return _prism_labels(path, (number, line), lines)
    return _prism_labels(path, (1, ""), iter(()))


@contextmanager
def _lines(path: Path) -> Iterator[Lines]:
    """Open a file, and give the lines that are not blank, with their numbers."""
    with open_bytes(path) as file:
        stripped = (line.strip(" \t\n\0\x1a\u00a0") for line in read_lines(path, file))
        yield ((number, line) for number, line in enumerate(stripped, 1) if line)


def _read_header(moves: Transitions, lines: Lines) -> tuple[int | None, int | None]:
    """Read the numbers of states and of transitions, which Storm does not give."""
    number, line = 1, ""
    for number, line in lines:
        if kind := _MODEL_TYPE.match(line) or re.fullmatch(r"(?i)(ctmc|dtmc|mdp|ctmdp|pomdp|ma)", line):
            _check_type(moves, kind[1])
            if line[0] != "#":
                return None, None
        elif line[0] == "#":
            moves.read_title(number, line)
        elif re.fullmatch(rf"{_STATE}\s+{_STATE}", line):
            size, promised = line.split()
            return _size(moves, size, number), int(promised)
        else:
            break
    cause = f"a CTMC starts with its numbers of states and of transitions, or with 'ctmc', not {quote(line)}"
    raise moves.error(number, cause)


def _read_drn_header(moves: Transitions, lines: Lines) -> int:
    key, size = "", None
    for number, line in lines:
        if line.startswith("//"):
            moves.read_title(number, line[2:])
        elif line == "@model" and size and moves.is_continuous:
            return size
        elif line[0] == "@":
            key, _, value = line.partition(":")
            if key == "@type":
                _check_type(moves, value.strip())
        elif key in ("@parameters", "@placeholders"):
            raise moves.error(number, "its rates have parameters; give them values before the export")
        elif key == "@nr_states" and re.fullmatch(_STATE, line):
            size = _size(moves, line, number)
        elif key in ("", "@model"):
            break
    raise InputError(moves.path, "a DRN file starts with @type: CTMC, @nr_states and then @model")


def _check_type(moves: Transitions, kind: str) -> None:
    if kind.upper() != "CTMC":
        cause = f"this is a {kind.upper()[:30]}; only a continuous-time chain (CTMC) can be solved"
        raise InputError(moves.path, cause)
    moves.is_continuous = True


def _check_last_state(path: Path) -> None:
    """Refuse a file with too many states at once, by its last row. Storm sorts its rows."""
    if path.is_file():
        with path.open("rb") as file:
            file.seek(max(path.stat().st_size - 1000, 0))
            ends = re.findall(rb"\n([0-9]{1,18})[ \t]+([0-9]{1,18})[ \t]", file.read())
        if any(int(state) >= MAX_SPARSE_STATES for pair in ends for state in pair):
            raise InputError(path, TOO_MANY_STATES)


def _size(moves: Transitions, text: str, line: int) -> int:
    if not 1 <= int(text) <= MAX_SPARSE_STATES:
        raise moves.error(line, f"{int(text):,} states; give 1 to {MAX_SPARSE_STATES:,}")
    return int(text)


def _state(moves: Transitions, text: str, size: int | None, line: int) -> int:
    if (state := int(text)) >= (size or MAX_SPARSE_STATES):
        raise moves.error(line, f"the states are numbered from 0 to {size - 1}" if size else TOO_MANY_STATES)
    return state


def _rate(moves: Transitions, text: str, line: int) -> float:
    if "/" not in text:
        return float(text)
    try:
        above, below = map(Fraction, text.split("/"))
        return float(above / below)
    except (ArithmeticError, ValueError):
        raise moves.error(line, f"the fraction {quote(text)} has no value") from None


def _labels_among_sections(path: Path, heading: str, lines: Lines) -> Labels:
    if heading != "# Labels" and not any(line == "# Labels" for _, line in lines):
        return {}
    return _prism_labels(path, next(lines, (0, "")), lines)


def _prism_labels(path: Path, header: tuple[int, str], lines: Lines) -> Labels:
    names = dict(_DECLARATION.findall(header[1]))
    if not names or _DECLARATION.sub("", header[1]):
        cause = 'it should declare the labels, like 0="init" 1="down", or start with #DECLARATION'
        raise InputError(path, f"line {header[0]}", cause)
    labels: Labels = {name: [] for name in names.values()}
    for number, line in lines:
        if _SECTION.fullmatch(line):
            break
        if line[0] == "#":
            continue
        state, colon, indices = line.partition(":")
        if not colon or not re.fullmatch(_STATE, state.strip()) or {*indices.split()} - names.keys():
            cause = f"{quote(line)} is not a state and its declared labels, like '3: 0 1'"
            raise InputError(path, f"line {number}", cause)
        for index in indices.split():
            labels[names[index]].append(int(state))
    return labels


def _storm_labels(path: Path, lines: Lines) -> Labels:
    labels: Labels = {}
    for _, line in lines:
        if line.upper() == "#END":
            break
        labels |= {name: [] for name in line.split()}
    else:
        raise InputError(path, "its #DECLARATION has no #END")
    for number, line in lines:
        state, *names = line.split() or [""]
        if not re.fullmatch(_STATE, state) or {*names} - labels.keys():
            cause = f"{quote(line)} is not a state and its declared labels, like '3 init down'"
            raise InputError(path, f"line {number}", cause)
        for name in names:
            labels[name].append(int(state))
    return labels
