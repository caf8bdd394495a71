"""Turn the entries of DWARF 2 to 5, as gcc and clang write them, into shapes and signatures."""

from typing import Any

from elftools.dwarf.dwarf_expr import DWARFExprParser

from .shapes import Kind, Member, Shape, Signature, array, scalar

_COMPLEX = 3
_KIND_BY_ENCODING = {4: Kind.FLOAT, 5: Kind.SIGNED, 6: Kind.SIGNED}
_POINTERS = ("pointer_type", "reference_type", "rvalue_reference_type", "unspecified_type")
_CLASSES = {"structure_type": Kind.STRUCT, "class_type": Kind.STRUCT, "union_type": Kind.UNION}
_NOT_CALLABLE, _PASSED_BY_REFERENCE = 3, 4
_DEFAULTED_IN_CLASS = 1
_ASSEMBLY = 0x8001
_LINKS = ("DW_AT_abstract_origin", "DW_AT_specification")


def value(entry: Any, name: str) -> Any:
    """Return an attribute of an entry, or of the declaration that the entry completes."""
    owner = _owner(entry, name)
    return owner.attributes[f"DW_AT_{name}"].value if owner else None


def name_of(entry: Any) -> str:
    return (value(entry, "name") or b"").decode(errors="replace")


def operations(entry: Any, expression: list[int]) -> list[tuple[str, Any]]:
    """Parse an expression into the name and the first operand of each operation."""
    parsed = DWARFExprParser(entry.cu.structs).parse_expr(expression)
    return [(step.op_name.removeprefix("DW_OP_"), step.args[0] if step.args else None) for step in parsed]


def type_of(entry: Any) -> Shape:
    """Work out the shape of a variable, a member or a parameter. Raise an exception if it is not given."""
    return _shape(_type_entry(entry))


def signature_of(entry: Any) -> Signature | None:
    """Describe a function, or return None if its unit describes no types, as with assembly code or -g1."""
    origin = entry
    while "DW_AT_abstract_origin" in origin.attributes:
        origin = origin.get_DIE_from_attribute("DW_AT_abstract_origin")
    unit = origin.cu.get_top_DIE()
    declared = _parameters(origin)
    is_described = (
        declared or value(entry, "prototyped") or any(_tag(e).endswith("_type") for e in unit.iter_children())
    )
    if value(unit, "language") == _ASSEMBLY or not (is_described or _owner(entry, "type")):
        return None
    names = [name_of(parameter) for parameter in declared]
    parameters = tuple(
        (name if name and names.count(name) == 1 else f"arg{number}", type_of(parameter))
        for number, (name, parameter) in enumerate(zip(names, declared, strict=True), 1)
    )
    returned = _unaliased(_type_entry(entry))
    # gcc renames a function that it refits. clang does not, and before version 15 it leaves no mark.
    is_optimised_by_clang = b"clang" in (value(unit, "producer") or b"") and (
        entry.cu["version"] < 4 or value(entry, "call_all_calls") or value(entry, "GNU_all_call_sites")
    )
    return Signature(
        parameters,
        _shape(returned) if returned else None,
        bool(parameters) and any(_tag(child) == "unspecified_parameters" for child in origin.iter_children()),
        bool(is_optimised_by_clang) or value(entry, "calling_convention") == _NOT_CALLABLE,
    )


def _parameters(entry: Any) -> list[Any]:
    found = []
    for child in entry.iter_children():
        if _tag(child) == "formal_parameter":
            found.append(child)
        elif _tag(child) == "GNU_formal_parameter_pack":
            found += _parameters(child)
    return found


def _tag(entry: Any) -> str:
    return str(entry.tag).removeprefix("DW_TAG_")


def _owner(entry: Any, name: str) -> Any:
    while f"DW_AT_{name}" not in entry.attributes:
        if not (link := next((link for link in _LINKS if link in entry.attributes), None)):
            return None
        entry = entry.get_DIE_from_attribute(link)
    return entry


def _follow(entry: Any, name: str) -> Any:
    """Follow a reference. pyelftools looks for a type's own unit only where DWARF 4 has it."""
    attribute = entry.attributes[name]
    if attribute.form != "DW_FORM_ref_sig8" or entry.cu["version"] < 5:
        return entry.get_DIE_from_attribute(name)
    unit = next(u for u in entry.dwarfinfo.iter_CUs() if u.header.get("type_signature") == attribute.value)
    return unit.get_DIE_from_refaddr(unit.cu_offset + unit["type_offset"])


def _type_entry(entry: Any) -> Any:
    owner = _owner(entry, "type")
    return _follow(owner, "DW_AT_type") if owner else None


def _unaliased(entry: Any) -> Any:
    """The type behind typedefs and qualifiers, or None for void."""
    aliases = ("typedef", "const_type", "volatile_type", "restrict_type", "atomic_type")
    while entry and _tag(entry) in aliases:
        entry = _type_entry(entry)
    if entry and "DW_AT_signature" in entry.attributes:
        return _follow(entry, "DW_AT_signature")
    return entry


def _shape(entry: Any) -> Shape:
    entry = _unaliased(entry)
    tag, size = _tag(entry), value(entry, "byte_size")
    if tag in _POINTERS:
        return scalar(4, Kind.POINTER)
    if tag == "ptr_to_member_type":
        word = scalar(4, Kind.SIGNED)
        return array(word, 2) if _tag(_type_entry(entry)) == "subroutine_type" else word
    if tag == "array_type":
        shape = type_of(entry)
        for dimension in reversed(list(entry.iter_children())):
            count, last = value(dimension, "count"), value(dimension, "upper_bound")
            shape = array(shape, count or (0 if last is None else (last + 1) % (1 << 32)))
        return shape._replace(is_vector=bool(value(entry, "GNU_vector")))
    if tag in _CLASSES:
        return _class(entry, _CLASSES[tag], int(size))
    if tag == "enumeration_type" and _owner(entry, "type"):
        return type_of(entry)._replace(size=size, alignment=size) if size else type_of(entry)
    if tag == "enumeration_type":
        is_signed = any(value(child, "const_value") < 0 for child in entry.iter_children())
        return scalar(int(size), Kind.SIGNED if is_signed else Kind.UNSIGNED)
    if value(entry, "encoding") == _COMPLEX:
        return array(scalar(size // 2, Kind.FLOAT), 2)
    return scalar(int(size), _KIND_BY_ENCODING.get(value(entry, "encoding"), Kind.UNSIGNED))


def _class(entry: Any, kind: Kind, size: int) -> Shape:
    children = list(entry.iter_children())
    # Where a virtual base lies is known only at run time.
    fields = [
        child
        for child in children
        if _tag(child) in ("member", "inheritance")
        and not (value(child, "declaration") or value(child, "virtuality"))
    ]
    members = tuple(map(_member, fields))
    alignments = [value(f, "alignment") or m.shape.alignment for f, m in zip(fields, members, strict=True)]
    alignment = max(alignments, default=1)
    is_packed = size % alignment or any(m.offset % m.shape.alignment for m in members if not m.bits)
    by_reference = (
        value(entry, "calling_convention") == _PASSED_BY_REFERENCE
        or any(member.shape.by_reference for member in members)
        or any(value(child, "virtuality") for child in children)
        or _copies_itself(entry, [child for child in children if _tag(child) == "subprogram"])
    )
    return Shape(size, kind, 1 if is_packed else alignment, members, by_reference=by_reference)


def _copies_itself(entry: Any, methods: list[Any]) -> bool:
    """Whether a class has its own destructor, or its own way to be copied, or none at all."""
    name = name_of(entry).partition("<")[0]
    written = [method for method in methods if not value(method, "artificial")]
    copiers = [method for method in written if name_of(method) == name and _takes_its_class(method, name)]
    usable = [method for method in copiers if not value(method, "deleted")]
    special = usable + [method for method in written if name_of(method).startswith("~")]
    return bool(copiers and not usable) or any(value(m, "defaulted") != _DEFAULTED_IN_CLASS for m in special)


def _takes_its_class(method: Any, name: str) -> bool:
    given = [_unaliased(_type_entry(p)) for p in _parameters(method) if not value(p, "artificial")]
    if len(given) != 1 or not _tag(given[0]).endswith("reference_type"):
        return False
    return name_of(_unaliased(_type_entry(given[0]))).partition("<")[0] == name


def _member(entry: Any) -> Member:
    shape, offset = type_of(entry), value(entry, "data_member_location") or 0
    if isinstance(offset, list):
        # DWARF 2 gives an expression that adds the offset.
        ((_, offset),) = operations(entry, offset)
    if not (width := value(entry, "bit_size")):
        return Member(name_of(entry), offset, shape)
    if (first := value(entry, "data_bit_offset")) is None:
        # The older form counts from the highest bit of the word. clang writes a negative count unsigned.
        from_top = (value(entry, "bit_offset") + (1 << 31)) % (1 << 32) - (1 << 31)
        first = 8 * (offset + (value(entry, "byte_size") or shape.size)) - from_top - width
    return Member(name_of(entry), first // 8, shape, (1 << width) - 1 << first % 8)
