"""Register maps written as the datasheets print them. Only the maps import this."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from zonelight.chips.registers import FieldLayout, Register


def register(name: str, address: int, access: int, layout: str) -> "Register":
    """`layout` has the fields from the highest bit down, and "-" for what is reserved.

    Each is one bit wide unless a width follows its name, as in "SLEEP -:4 DELAY:3".
    """
    fields: list[FieldLayout] = []
    bit = 0
    for entry in reversed(layout.split()):
        field, _, digits = entry.partition(":")
        width = int(digits or 1)
        if field != "-":
            fields.insert(0, (field, bit, width))
        bit += width
    return name, address, bit // 8, access, tuple(fields)
