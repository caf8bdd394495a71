"""Writing a fault tree as Open-PSA XML, with each basic event's probability as a number."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from ..structure.logic import INTERNAL, Gate, names_below
from .tree import FaultTree


def to_open_psa(tree: FaultTree) -> bytes:
    names = names_below([tree.top], tree.gates)[::-1]
    identifiers = _identifiers(names)
    root = Element("opsa-mef")
    if tree.hours is not None:
        SubElement(root, "label").text = f"Probabilities for a mission of {tree.hours:g} h"
    gates, data = SubElement(root, "define-fault-tree", name="tree"), SubElement(root, "model-data")
    for name in names:
        parent, tag = (gates, "define-gate") if name in tree.gates else (data, "define-basic-event")
        definition = SubElement(parent, tag, name=identifiers[name])
        if identifiers[name] != name and INTERNAL not in name:
            SubElement(definition, "label").text = name
        if name not in tree.gates:
            SubElement(definition, "float", value=repr(float(tree.chances[name])))
            continue
        formula, inputs = _formula(definition, tree.gates[name])
        for below in inputs:
            SubElement(formula, "gate" if below in tree.gates else "basic-event", name=identifiers[below])
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"


def _formula(definition: Element, gate: Gate) -> tuple[Element, list[str]]:
    """In the plainest form, since other tools refuse a repeated input, or an and-gate with only one."""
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
    """A name that the format allows stays as it is."""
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
