"""XML as elements that know their line. Entities are refused, so nothing is expanded or fetched."""

from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from ...inputs import InputError
from ...inputs.errors import quote
from ...inputs.text import MEGABYTE, read_text

MAX_BYTES = 32 * MEGABYTE
MAX_NESTING = 200

_DESCRIPTIONS = ("label", "attributes")
"""These carry no meaning for the analysis, and are left out of the children."""


@dataclass(slots=True)
class Element:
    path: Path
    line: int
    tag: str
    attributes: dict[str, str]
    children: list["Element"] = field(default_factory=list)

    def error(self, *cause: str) -> InputError:
        return InputError(self.path, f"line {self.line}", *cause)

    def unsupported(self, where: str = "") -> InputError:
        return self.error(f"<{self.tag}> is not supported{where and ' ' + where}")

    def attribute(self, name: str) -> str:
        if not self.attributes.get(name, "").strip():
            raise self.error(f"<{self.tag}> needs the attribute '{name}'")
        return self.attributes[name].strip()

    def whole_number(self, name: str) -> int:
        text = self.attribute(name)
        if not text.isdecimal() or len(text) > 9:
            raise self.error(f"'{name}' should be a whole number, not {quote(text)}")
        return int(text)

    def truth(self) -> bool:
        text = self.attribute("value")
        if text.lower() not in ("true", "false", "1", "0"):
            raise self.error(f"the value should be true or false, not {quote(text)}")
        return text.lower() in ("true", "1")

    def expect(self, *counts: int) -> list["Element"]:
        if len(self.children) not in counts:
            wanted = " or ".join(map(str, counts))
            raise self.error(f"<{self.tag}> is supported with {wanted} arguments, not {len(self.children)}")
        return self.children

    def descendants(self) -> list["Element"]:
        """With the element itself."""
        found: list[Element] = [self]
        for element in found:
            found.extend(element.children)
        return found


def read_xml(path: Path) -> Element:
    parser = expat.ParserCreate()
    open_elements = [Element(path, 0, "", {})]

    def refusal(cause: str) -> InputError:
        return InputError(path, f"line {parser.CurrentLineNumber}", cause)

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(open_elements) > MAX_NESTING:
            raise refusal(f"elements are nested deeper than {MAX_NESTING} levels; define parts as gates")
        element = Element(path, parser.CurrentLineNumber, tag, attributes)
        if tag not in _DESCRIPTIONS:
            open_elements[-1].children.append(element)
        open_elements.append(element)

    def text(content: str) -> None:
        if content.strip() and not any(element.tag in _DESCRIPTIONS for element in open_elements):
            raise refusal(f"the text {quote(content.strip())} has no meaning outside a <label>")

    def doctype(_name: str, system: str | None, _public: str | None, has_subset: int) -> None:
        if system or has_subset:
            raise refusal("XML entities and document type definitions are refused; remove the <!DOCTYPE>")

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: open_elements.pop()
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = text, doctype
    content = read_text(path, MAX_BYTES)
    # XML allows nothing before its declaration, but editors leave blank lines there.
    blank = content[: len(content) - len(content.lstrip())] if content.lstrip().startswith("<?xml") else ""
    try:
        parser.Parse(content[len(blank) :].replace("?>", f"?>{blank}", 1), True)
    except expat.ExpatError as error:
        cause = f"not valid XML: {expat.ErrorString(error.code)}"
        raise InputError(path, f"line {error.lineno}", cause) from None
    if not open_elements[0].children:
        raise InputError(path, "the file holds no model")
    return open_elements[0].children[0]
