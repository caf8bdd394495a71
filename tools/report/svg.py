"""Writing inline pictures. Text that is not already markup is escaped."""

import base64
from collections.abc import Iterable
from typing import Any

from markupsafe import Markup

COLOURS = {"agrees": "#1a7f4b", "departs": "#c0272d", "unresolved": "#6b7683"}
SERIES = ("#12355b", "#b7791f", "#1a7f4b", "#c0272d", "#7b4fa3", "#6b7683")
FONT_SIZE, LETTER_WIDTH = 13, 7.4


def tag(name: str, content: str = "", **attributes: Any) -> Markup:
    spelt = Markup().join(
        Markup(' {}="{}"').format(key.replace("_", "-"), round(item, 2) if isinstance(item, float) else item)
        for key, item in attributes.items()
    )
    return Markup("<{0}{1}>{2}</{0}>").format(name, spelt, content)


def drawing(parts: Iterable[Markup], width: float, height: float, description: str, style: str) -> Markup:
    attributes = {"class": style, "role": "img", "aria_label": description}
    box = f"0 0 {width:.0f} {height:.0f}"
    return tag("svg", Markup("\n").join(parts), viewBox=box, font_size=FONT_SIZE, **attributes)


def image(png: bytes, description: str) -> Markup:
    content = base64.b64encode(png).decode()
    return Markup('<img alt="{}" src="data:image/png;base64,{}">').format(description, content)


def shortened(text: str, letters: int) -> str:
    return text if len(text) <= letters else f"{text[: letters - 1]}…"
