import json
import random
import tomllib

import pytest
from fdirlab.tools.inputs import InputError, nesting
from fdirlab.tools.inputs.documents import parse_overrides, read_toml
from fdirlab.tools.inputs.text import read_json

KEY = "a." * 20_000 + "a"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{KEY} = 1", "nested deeper than 16"),
        (KEY, "nested deeper than 16"),
        (f"[{KEY}]", "nested deeper than 16"),
        (f"[[ {KEY} ]]", "nested deeper than 16"),
        (f"x = {{ {KEY} = 1 }}", "nested deeper than 16"),
        ("'a' . \"b\"." * 5000 + "c = 1", "nested deeper than 16"),
        ("x = 0." + "1" * 5000, "a key or a number is longer than 1,000"),
        ("x = [" + "{}," * 100 + "]", "more than the limit of"),
    ],
    ids=lambda value: value[:20],
)
def test_toml_past_a_limit_never_reaches_the_parser(text, message, tmp_path, monkeypatch):
    monkeypatch.setattr(nesting, "MAX_CONTAINERS", 100)
    monkeypatch.delattr(tomllib, "loads")
    (tmp_path / "f.toml").write_text(f"first = 1\n{text}")
    with pytest.raises(InputError, match=f"f.toml: line 2: {message}"):
        read_toml(tmp_path / "f.toml")
    with pytest.raises(InputError, match=f"--set: .*{message}"):
        parse_overrides([f"first=1\n{text}"])


def test_json_is_read_up_to_the_limit(tmp_path):
    text = "[" * 15 + json.dumps(['\\"' + "[" * 30]) + "]" * 15
    (tmp_path / "f.json").write_text(text)
    assert read_json(tmp_path / "f.json", 999) == json.loads(text)
    (tmp_path / "f.json").write_text(f"[{text}]")
    with pytest.raises(InputError, match="line 1: nested deeper than 16"):
        read_json(tmp_path / "f.json", 999)


def test_json_with_too_many_keys(tmp_path, monkeypatch):
    monkeypatch.setattr(nesting, "MAX_JSON_KEYS", 2)
    (tmp_path / "f.json").write_text('{"a:": ":",\n"b": 1,\n"c": 2}')
    with pytest.raises(InputError, match="line 3: more than the limit of 2 keys"):
        read_json(tmp_path / "f.json", 999)


def depth_of(value):
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return max((1 + depth_of(item) for item in items), default=0)


def test_the_scan_sees_the_depth_that_the_parser_does():
    rng, noise = random.Random(1), "[{a." * 20
    scalars = [
        "1.5",
        "07:32:00.5",
        f'"\\"{noise}"',
        f"'{noise}\\'",
        f'"""\n"{noise}""""',
        f"'''{noise}\n''''",
    ]

    def key():
        return rng.choice([".", " . "]).join(rng.choices(["a", "1", '"b.]"', "'#'"], k=rng.randint(1, 6)))

    def value():
        form = rng.choice(["", "[{}]", "[ # it's [[\n[1.5],\n{}]", f"{{{{ {key()} = {{}} }}}}"])
        return form.format(value()) if form else rng.choice(scalars)

    depths = set()
    for _ in range(500):
        text = f"x = {value()}\n[[t]]\n[t.{key()}] # {noise}\n{key()} = {value()}\n"
        depths.add(depth := depth_of(tomllib.loads(text)))
        if depth <= 16:
            nesting.check_toml(text, "f")
        elif depth > 17:  # a last plain value is left to the check after parsing
            with pytest.raises(InputError, match="nested deeper"):
                nesting.check_toml(text, "f")
    assert {16, 18} <= depths
