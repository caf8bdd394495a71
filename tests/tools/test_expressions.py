import random
import re

import pytest
from fdirlab.tools.inputs.arithmetic import evaluate
from fdirlab.tools.inputs.expressions import MAX_DEPTH, Apply, Name, Number, parse


def prefix(node):
    if isinstance(node, Apply):
        return f"({' '.join([node.operator, *map(prefix, node.operands)])})"
    return str(node[0])


@pytest.mark.parametrize(
    ("text", "tree"),
    [
        ("a | b & !c == 1 + 2 * -d ** 2", "(| a (& b (! (== c (+ 1 (* 2 (neg (** d 2))))))))"),
        ("a - b - c", "(- (- a b) c)"),
        ("2 ** -3 ** 4 * 5", "(* (** 2 (neg (** 3 4))) 5)"),
        ("a & b\r\n & c | d | (e | f)", "(| (& a b c) d (| e f))"),
        ("!!a & !b != c", "(& (! (! a)) (! (!= b c)))"),
        (
            "If(radio1.on, 1e-3, max(.5, 2., 0x1e-1_0, f()))",
            "(If radio1.on 0.001 (max 0.5 2.0 (- 30 10) (f)))",
        ),
        ("(a < b) == (c >= d)", "(== (< a b) (>= c d))"),
    ],
)
def test_operators_bind_in_the_stated_order(text, tree):
    assert prefix(parse(text)) == tree


def test_the_caller_says_what_a_name_is():
    assert parse("1-a") == Apply("-", (Number(1), Name("a")))
    assert parse("1-a", name=r"\w[\w-]*") == Name("1-a")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = b", "'=' is out of place at character 3; write == for '='"),
        ("a &\n b && c", "character 4 of the expression's line 2; write & for '&&'"),
        ("(a || b)", "write | for '||'"),
        ("a AND b", "write & for 'AND'"),
        ("f(a or b)", "write | for 'or'"),
        ("not a", "write ! for 'not'"),
        ("not (a)", "write ! for 'not'"),
        ("neg(a, b)", "write - for 'neg'"),
        ("a < b <= c", "cannot be chained"),
        ("a == !b", "put it in brackets"),
        ("5s", "'5s' at character 1 is not a number"),
        ("f(a,)", "expected a value"),
        ("(a", "ends too soon; expected ')'"),
        ("a)", "no bracket is open"),
        (" ", "ends too soon"),
        pytest.param("a" * 10_001, "at most 10,000 characters", id="long"),
    ],
)
def test_a_slip_is_named_with_its_place(text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        parse(text)


@pytest.mark.parametrize(("before", "after"), [("(", ")"), ("f(", ")"), ("-", ""), ("a+", ""), ("a**", "")])
def test_no_tree_is_deeper_than_the_limit(before, after):
    assert prefix(parse(before * (MAX_DEPTH - 1) + "a" + after * (MAX_DEPTH - 1)))
    for count in (MAX_DEPTH, 3000):
        with pytest.raises(ValueError, match="nested deeper than 200"):
            parse(before * count + "a" + after * count)


def test_arithmetic_agrees_with_python():
    rng = random.Random(1)
    for _ in range(300):
        terms = [rng.choice(["{}", "-{}", "{} ** -2.0", "-{} ** 2.0", "(1.0 - {})"]) for _ in range(6)]
        text = "".join(f"{term.format(rng.uniform(2, 9))} {rng.choice('+-*/')} " for term in terms) + "1.0"
        assert evaluate(text, {}) == eval(text)


def test_arithmetic_takes_any_name_and_a_comment():
    assert evaluate("Lambda * not / \u00b5 # per hour", {"lambda": 3, "not": 4, "\u03bc": 2}) == 6
    assert evaluate("-" * 499 + "1", {}) == -1
