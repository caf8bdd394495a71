"""An XML element that knows its file and line."""

from dataclasses import dataclass, field
from pathlib import Path

from ...inputs import InputError
from ...inputs.errors import quote

CONSTANTS = ("constant", "bool", "true", "false")
"""The ways to write a truth value. The last two are XFTA's."""


class Unsupported(InputError):
    """The file may be valid, but uses something that cannot be worked out here."""


@dataclass(slots=True, eq=False)
class Element:
    path: Path
    line: int
    tag: str
    attributes: dict[str, str]
    children: list["Element"] = field(default_factory=list)

    def error(self, *cause: str) -> InputError:
        return InputError(self.path, f"line {self.line}", *cause)

    def unsupported(self, where: str = "") -> InputError:
        return Unsupported(self.error(f"<{self.tag}> is not supported{where and ' ' + where}"))

    def attribute(self, name: str) -> str:
        if not (text := self.attributes.get(name, "").strip()):
            raise self.error(f"<{self.tag}> needs the attribute '{name}'")
        return text

    def whole_number(self, name: str) -> int:
        text = self.attribute(name)
        if not text.isdecimal() or len(text) > 9:
            raise self.error(f"'{name}' should be a whole number, not {quote(text)}")
        return int(text)

    def truth(self) -> bool:
        """Read a Boolean constant."""
        if self.tag in ("true", "false"):
            return self.tag == "true"
        text = self.attribute("value")
        if text.lower() not in ("true", "false", "1", "0"):
            raise self.error(f"the value should be true or false, not {quote(text)}")
        return text.lower() in ("true", "1")

    def expect(self, *counts: int) -> list["Element"]:
        """Return the children, and refuse the element unless their number is one of `counts`."""
        if len(self.children) not in counts:
            wanted = " or ".join(map(str, counts))
            raise self.error(f"<{self.tag}> is supported with {wanted} arguments, not {len(self.children)}")
        return self.children

    def descendants(self) -> list["Element"]:
        """List the element itself and everything below it."""
        found: list[Element] = [self]
        for element in found:
            found.extend(element.children)
        return found
