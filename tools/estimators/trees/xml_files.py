"""Reading Open-PSA files and the local files that they include. Nothing is fetched, and no entity expands."""

import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote
from xml.parsers import expat

from ...inputs import InputError
from ...inputs.errors import quote
from ...inputs.text import MEGABYTE, read_text
from .elements import Element

MAX_BYTES = 32 * MEGABYTE
MAX_ELEMENTS = 500_000
MAX_FILES = 1000
"""These three hold for all the files of a model together."""
MAX_NESTING = 200
MAX_INCLUDE_DEPTH = 20
MAX_ATTRIBUTES = 2 * MAX_ELEMENTS

ROOTS = ("opsa-mef", "open-psa")
"""The second is XFTA's."""

_DESCRIPTIONS = ("label", "attributes")
"""These carry no meaning for the analysis, and are left out of the children."""
_SPELLINGS = {tag.lower(): tag for tag in ("GLM", "Weibull", "define-CCF-group")}
_GALILEO = re.compile(r"^[ \t]*toplevel\b", re.MULTILINE | re.IGNORECASE)
_STEP = re.compile(r"""/(?:[\w-]+:)?([\w-]+|\*)(?:\[@name=(?:'([^']*)'|"([^"]*)")\])?""")


class _Document(NamedTuple):
    root: Element
    elements: int
    """With those that it includes."""
    depth: int


class XmlFiles:
    """Reads XML files and their includes.

    A file that is named twice is read once, so both places get the very same elements.
    """

    def __init__(self) -> None:
        self.paths: list[Path] = []
        self._documents: dict[Path, _Document | None] = {}
        """None while the file is being read."""
        self._bytes = self._elements = 0

    def read(self, path: Path) -> Element:
        return self._document(path, 0).root

    def _document(self, path: Path, level: int) -> _Document:
        key = path.resolve() if path.exists() else path
        if known := self._documents.get(key):
            self._count(path, known.elements)
            return known
        self._documents[key], before = None, self._elements
        root, depth, includes = _parse(path, self._text(path), level > 0)
        for parent, parent_depth in includes.items():
            children = []
            for child in parent.children:
                if child.tag == "include":
                    included = self._included(child, level)
                    depth = max(depth, parent_depth + included.depth)
                    children += _selected(child, included.root)
                else:
                    children.append(child)
            parent.children = children
        if depth > MAX_NESTING:
            raise InputError(path, f"with its includes, elements are nested deeper than {MAX_NESTING} levels")
        if not root.children:
            raise InputError(path, "the file holds no model")
        document = self._documents[key] = _Document(root.children[0], self._elements - before, depth)
        return document

    def _text(self, path: Path) -> str:
        self.paths.append(path)
        self._bytes += path.stat().st_size if path.is_file() else 0
        if len(self.paths) > MAX_FILES:
            raise InputError(path, f"the model has more than the limit of {MAX_FILES:,} files")
        if self._bytes > MAX_BYTES:
            raise InputError(path, f"the model is larger than the limit of {MAX_BYTES // MEGABYTE} MB")
        text = _decoded(path)
        if not text.lstrip().startswith("<") and _GALILEO.search(text):
            cause = "this is the Galileo format for dynamic fault trees, which is not read"
            raise InputError(path, f"{cause}; write the tree as Open-PSA XML, or as a SYSTEM file")
        # Counted in the text, so that a refusal does not wait for the parser.
        self._count(path, text.count("<") - sum(map(text.count, ("</", "<!", "<?"))))
        if text.count("=") > MAX_ATTRIBUTES:
            raise InputError(path, f"it has more than the limit of {MAX_ATTRIBUTES:,} XML attributes")
        return text

    def _count(self, path: Path, elements: int) -> None:
        self._elements += elements
        if self._elements > MAX_ELEMENTS:
            raise InputError(path, f"the model has more than the limit of {MAX_ELEMENTS:,} XML elements")

    def _included(self, include: Element, level: int) -> _Document:
        """Read the file that an include names, by XInclude's `href` or the format's own `file`."""
        target = include.attribute("file" if "file" in include.attributes else "href")
        name = target if "file" in include.attributes else unquote(target)
        name = re.sub(r"(?i)^file:(//(localhost)?(?=/))?", "", name)
        if re.match(r"[A-Za-z][\w+.-]+:|[/\\]{2}", name):
            raise include.error(
                f"only local files are included, not {quote(target)}; save a copy and name that"
            )
        if include.attributes.get("parse", "xml") != "xml":
            raise include.error("only XML can be included")
        path = include.path.parent / name.replace("\\", "/")
        try:
            is_file = path.is_file()
        except OSError:
            is_file = False
        if not is_file:
            raise include.error(f"cannot include {quote(target)}: no such file")
        if self._documents.get(path.resolve(), True) is None:
            raise include.error(f"{quote(target)} is included within itself")
        if level >= MAX_INCLUDE_DEPTH:
            raise include.error(f"includes are nested deeper than {MAX_INCLUDE_DEPTH} levels")
        return self._document(path, level + 1)


def _decoded(path: Path) -> str:
    """Read a file's text. One that is not Unicode is read in the code page that it declares."""
    try:
        return read_text(path, MAX_BYTES)
    except InputError:
        with suppress(OSError, LookupError, ValueError):
            data = path.read_bytes() if path.is_file() else b""
            if declared := re.match(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w-]+)""", data):
                return data.decode(declared[1].decode())
        raise


def _selected(include: Element, root: Element) -> list[Element]:
    """The elements that an XPointer such as xpointer(/opsa-mef/*) picks out."""
    if "xpointer" not in include.attributes:
        return [root]
    pointer = include.attribute("xpointer")
    steps = re.fullmatch(r"xpointer\((.+?)\)", pointer.replace("/node()", "/*"))
    if not steps or _STEP.sub("", steps[1]):
        cause = f"the xpointer {quote(pointer)} is not supported; write a path, like xpointer(/opsa-mef/*)"
        raise include.error(cause)
    found = [Element(root.path, 0, "", {}, [root])]
    for tag, single, double in _STEP.findall(steps[1]):
        found = [
            child
            for parent in found
            for child in parent.children
            if tag in ("*", child.tag) and (single or double) in ("", child.attributes.get("name"))
        ]
    if not found:
        raise include.error(f"the xpointer {quote(pointer)} selects nothing in {root.path}")
    return found


def _parse(path: Path, text: str, is_included: bool) -> tuple[Element, int, dict[Element, int]]:
    """An element that holds the root; the greatest depth; and the parents of includes, with their depths."""
    parser = expat.ParserCreate()
    open_elements = [Element(path, 0, "", {})]
    includes: dict[Element, int] = {}
    spelt: dict[str, str] = {}
    deepest = 0

    def refusal(cause: str) -> InputError:
        return InputError(path, f"line {parser.CurrentLineNumber}", cause)

    def start(written: str, attributes: dict[str, str]) -> None:
        nonlocal deepest
        if len(open_elements) > deepest:
            deepest = len(open_elements)
            if deepest > MAX_NESTING:
                raise refusal(f"elements are nested deeper than {MAX_NESTING} levels; define parts as gates")
        if not (tag := spelt.get(written)):
            local = written.rpartition(":")[2].lower()
            tag = spelt[written] = _SPELLINGS.get(local, local)
            # An included file may hold just a part of a model.
            if deepest == 1 and not is_included and not tag.startswith((*ROOTS, "model-data", "define-")):
                raise refusal(f"not an Open-PSA file: it starts with <{written[:50]}>, not <opsa-mef>")
        element = Element(path, parser.CurrentLineNumber, tag, attributes, [])
        if tag not in _DESCRIPTIONS:
            open_elements[-1].children.append(element)
        if tag == "include" and not in_description():
            if any("xml:base" in outer.attributes for outer in (*open_elements, element)):
                raise refusal("xml:base is not supported with an include; give the file's whole path")
            includes[open_elements[-1]] = len(open_elements) - 1
        open_elements.append(element)

    def in_description() -> bool:
        return any(element.tag in _DESCRIPTIONS for element in reversed(open_elements))

    def characters(content: str) -> None:
        if not content.isspace() and not in_description():
            raise refusal(f"the text {quote(content.strip())} has no meaning outside a <label>")

    def doctype(_name: str, system: str | None, _public: str | None, has_subset: int) -> None:
        if system or has_subset:
            raise refusal("XML entities and document type definitions are refused; remove the <!DOCTYPE>")

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: open_elements.pop()
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = characters, doctype
    parser.buffer_text = True
    # XML allows nothing before its declaration, but editors leave blank lines there.
    if blank := re.match(r"\s+(?=<\?xml)", text):
        text = text[blank.end() :].replace("?>", f"?>{blank[0]}", 1)
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = f"not valid XML: {expat.ErrorString(error.code)}" if text.strip() else "the file is empty"
        raise InputError(path, f"line {error.lineno}", cause) from None
    return open_elements[0], deepest, includes
