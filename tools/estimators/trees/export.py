"""Writing a fault tree as Open-PSA XML, with each basic event's probability as a number."""

import re
from collections import Counter, deque
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from ..structure.logic import INTERNAL, Gate, names_below
from .tree import FaultTree


def to_open_psa(tree: FaultTree) -> bytes:
    logic = _with_binary_xor({name: tree.gates[name] for name in tree.names() if name in tree.gates})
    names = names_below([tree.top], logic)[::-1]
    identifiers = _identifiers(names)
    root = Element("opsa-mef")
    if tree.hours is not None:
        SubElement(root, "label").text = f"Probabilities for a mission of {tree.hours:.12g} h"
    gates, data = SubElement(root, "define-fault-tree", name="tree"), SubElement(root, "model-data")
    for name in names:
        parent, tag = (gates, "define-gate") if name in logic else (data, "define-basic-event")
        definition = SubElement(parent, tag, name=identifiers[name])
        if identifiers[name] != name and INTERNAL not in name:
            SubElement(definition, "label").text = name
        if name not in logic:
            if name in tree.chances:
                SubElement(definition, "float", value=repr(float(tree.chances[name])))
            continue
        formula, inputs = _formula(definition, logic[name])
        for below in inputs:
            SubElement(formula, "gate" if below in logic else "basic-event", name=identifiers[below])
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"


def _with_binary_xor(gates: dict[str, Gate]) -> dict[str, Gate]:
    """Rewrite each xor-gate as gates with two different inputs, the only form that SCRAM takes.

    An input that is given twice cancels.
    """
    for name, gate in list(gates.items()):
        if gate.operator == "xor":
            inputs = deque(below for below, count in Counter(gate.inputs).items() if count % 2)
            while len(inputs) > 2:
                pair = f"{name}{INTERNAL}xor{len(inputs)}"
                gates[pair] = Gate("xor", (inputs.popleft(), inputs.popleft()))
                inputs.append(pair)
            gates[name] = Gate("xor", tuple(inputs))
    return gates


def _formula(definition: Element, gate: Gate) -> tuple[Element, list[str]]:
    """Write a gate in its plainest form, since other tools refuse a repeated input or a one-input and."""
    operator, inputs = gate.operator, list(dict.fromkeys(gate.inputs))
    if not inputs:
        return SubElement(definition, "constant", value=str(operator == "and").lower()), []
    if len(inputs) == 1 and operator != "not":
        return definition, inputs
    if operator == "atleast":
        if 1 < gate.least < len(inputs):
            return SubElement(definition, operator, min=str(gate.least)), inputs
        operator = "or" if gate.least == 1 else "and"
    return SubElement(definition, operator), inputs


def _identifiers(names: list[str]) -> dict[str, str]:
    """Give each name an identifier that the format allows. A name that is allowed stays as it is."""
    allowed = re.compile(r"[A-Za-z_]\w*(-\w+)*", re.ASCII)
    identifiers = {name: name for name in names if allowed.fullmatch(name)}
    taken = set(identifiers)
    for number, name in enumerate(names):
        if name not in identifiers:
            identifier = re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_")
            while identifier in taken or not allowed.fullmatch(identifier):
                identifier = f"n{number}_{identifier}"
            taken.add(identifier)
            identifiers[name] = identifier
    return identifiers
