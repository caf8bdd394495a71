"""The verdict of `check` or `explore`, in words."""

from collections import defaultdict
from typing import Any

from ..inputs.errors import counted

_MOST_NAMED = 8


def headline(result: dict[str, Any]) -> str:
    """Word the verdict, with what was waived or not tested."""
    if result["verdict"] == "broken":
        return "broken"
    waived = ", ".join(waiver["requirement"] for waiver in result["waivers"] if waiver["broken"])
    untested = ", ".join(result["untested"])
    text = "no violation found, which is no proof"
    if result["verdict"] == "proved":
        text = f"proved for every timing of {_faults(result['proved'])}"
    return (
        text + f", except {waived} (waived)" * bool(waived) + f". No fault tested {untested}" * bool(untested)
    )


def proof_sentences(result: dict[str, Any]) -> list[str]:
    """Say how far a proof has got that falls short of the verdict "proved", by failure mode."""
    if result["verdict"] == "proved":
        return []
    sentences, by_depth = [], defaultdict[Any, list[str]](list)
    for mode in result["proof"]["modes"]:
        by_depth[mode["proved"]].append(mode["name"])
    if proved := result["proved"]:
        sentences.append(f"Proved for every timing of {_faults(proved)}.")
    if further := by_depth.get((proved or 0) + 1):
        which = f"{proved + 1} faults that end in" if proved else "one fault, for"
        sentences.append(f"Proved for every timing of {which} {_some(further)}.")
        sentences.append(f"Not proved for {_some(by_depth[proved])}." if by_depth[proved] else "")
    if result["verdict"] != "broken" and result["proof"]["stopped"]:
        sentences.append(
            f"There is no proof{' of more' * bool(sentences)}, since {result['proof']['stopped']}."
        )
    return [*filter(None, sentences)]


def _faults(proved: int | str) -> str:
    if isinstance(proved, str):
        return "any number of faults"
    return "one fault" if proved == 1 else f"up to {proved} faults"


def _some(names: list[str]) -> str:
    rest = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {counted(rest, 'more failure mode')}" * (rest > 0)
