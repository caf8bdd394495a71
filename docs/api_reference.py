"""Write api.md, the reference for the Python API, from the docstrings. Run it after changing one."""

import ast
import inspect
import re
from collections.abc import Iterator
from enum import Enum
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

PAGE = Path(__file__).with_name("api.md")
PACKAGES = ("fdirlab.tools.api", "fdirlab.firmware_py", "fdirlab.emulator", "fdirlab.hil")
INTRODUCTION = """\
# The Python API

<!-- Made from the docstrings by api_reference.py. Change those, and run that script. -->
<!-- fmt: off -->

Most programs need only `fdirlab.tools.api`, which has a function for each command, and most firmware needs
only `fdirlab.firmware_py`. Packages that are not on this page are internal, and may change.
"""
WIDTH = 100


def reference() -> str:
    """The text of the whole page."""
    parts = [INTRODUCTION]
    for package in map(import_module, PACKAGES):
        names = sorted(package.__all__, key=lambda name: (not name.islower(), name.isupper(), name))
        links = ", ".join(f"[`{name}`](#{name.lower()})" for name in names)
        parts += [f"## {package.__name__}", prose(package.__doc__), links]
        for name in names:
            parts += [f"### {name}", *entry(name, getattr(package, name), package)]
    return "\n\n".join(part.strip("\n") for part in parts if part) + "\n"


def entry(name: str, value: Any, package: ModuleType) -> Iterator[str]:
    if inspect.ismodule(value):
        yield prose(value.__doc__)
        yield members(tree_of(value), "")
    elif callable(value):
        definition = definition_of(inspect.unwrap(value))
        yield f"```py\n{heading(name, definition, value)}\n```"
        # A class that has a module to itself may be described there.
        yield prose(ast.get_docstring(definition) or inspect.getdoc(inspect.getmodule(value)))
        for owner in getattr(value, "__mro__", ()):
            if owner.__module__.startswith("fdirlab."):
                yield members(definition_of(owner), f"{name}.")
    else:
        yield prose(constant_docstring(name, package))


def tree_of(module: Any) -> ast.Module:
    return ast.parse(inspect.getsource(module))


def definition_of(value: Any) -> Any:
    nodes = tree_of(inspect.getmodule(value)).body
    return next(node for node in nodes if getattr(node, "name", "") == value.__name__)


def heading(name: str, definition: Any, value: Any) -> str:
    """A function's signature, or that of a class's constructor, as the source writes it."""
    if isinstance(definition, ast.FunctionDef):
        return signature(name, definition)
    for node in definition.body:
        if getattr(node, "name", "") == "__init__" and not issubclass(value, Enum):
            return f"class {signature(name, node)}"
    bases = ", ".join(map(ast.unparse, definition.bases))
    fields = [f"    {ast.unparse(node)}" for node in definition.body if isinstance(node, ast.AnnAssign)]
    fields = [field for field in fields if not field.strip().startswith("_")]
    return "\n".join([f"class {name}({bases})".removesuffix("()") + ":" * bool(fields), *fields])


def signature(name: str, function: ast.FunctionDef, width: int = WIDTH) -> str:
    """The names of the arguments and their defaults. The docstrings say what each one takes."""
    for argument in ast.walk(function.args):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    lines = [f"{name}("]
    for argument in re.sub(r"^(self|cls)(, |$)", "", ast.unparse(function.args)).split(", "):
        if len(lines[-1]) + len(argument) > width:
            lines.append("    ")
        lines[-1] += f"{argument}, "
    return "\n".join(map(str.rstrip, lines)).removesuffix(",") + ")"


def members(parent: ast.ClassDef | ast.Module, prefix: str) -> str:
    """A list of the public functions, methods, fields and constants."""
    items = []
    for node, docstring in documented(parent):
        if isinstance(node, ast.FunctionDef):
            is_property = any("property" in ast.unparse(mark) for mark in node.decorator_list)
            label = node.name if is_property else signature(node.name, node, width=1000)
        else:
            label = ast.unparse(node)
        if not label.startswith("_") and (docstring or isinstance(node, ast.Assign)):
            text = re.sub(r"\n(?=.)", "\n  ", prose(docstring))
            items.append(f"- `{prefix}{label}`{': ' * bool(text)}{text}")
    return "\n".join(items)


def documented(parent: ast.ClassDef | ast.Module) -> Iterator[tuple[Any, str | None]]:
    """Each function and assignment, with its docstring. An assignment's is the string that follows it."""
    for node, following in zip(parent.body, [*parent.body[1:], None], strict=True):
        if isinstance(node, ast.FunctionDef):
            yield node, ast.get_docstring(node)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            text = following.value if isinstance(following, ast.Expr) else None
            yield node, text.value if isinstance(text, ast.Constant) else None


def constant_docstring(name: str, package: ModuleType) -> str | None:
    for path in sorted(Path(package.__file__ or "").parent.rglob("*.py")):
        if re.search(rf"(?m)^{name}\b", source := path.read_text(encoding="utf-8")):
            for node, docstring in documented(ast.parse(source)):
                if docstring and re.match(rf"{name}\b", ast.unparse(node)):
                    return docstring
    raise ValueError(f"{package.__name__}.{name} has no docstring")


def prose(docstring: str | None) -> str:
    """A docstring in Google's style as Markdown, with a list for each section of named entries."""

    def section(match: re.Match[str]) -> str:
        title, body = match[1], re.sub(r"(?m)^    ", "", match[2])
        if title not in ("Args", "Raises", "Attributes"):
            return f"**{title}:** {body}"
        entries = re.sub(r"(?m)^([\w*, ]+?):", r"- `\1`:", re.sub(r"\n +", " ", body))
        return f"**{title.replace('Args', 'Arguments')}:**\n\n{entries}"

    return re.sub(
        r"(?m)^([A-Z]\w+):\n((?:    .*\n?|\n(?=    ))+)", section, inspect.cleandoc(docstring or "")
    )


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
