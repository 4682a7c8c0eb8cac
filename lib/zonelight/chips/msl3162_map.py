"""The MSL3162's registers, from Table 4 of "Atmel LED Driver-MSL3162 Datasheet Brief"."""

from zonelight.chips.registers import CLEARS_ON_READ, EEPROM_CONTROL, READ_ONLY, WRITABLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from zonelight.chips.registers import Field, Register


def _flags(names: str) -> "list[Field]":
    """One-bit fields from D7 down to D0, with a dash for a reserved bit."""
    return [(name, 7 - at, 1) for at, name in enumerate(names.split()) if name != "-"]


def _number(name: str, address: int, width: int) -> "Register":
    return name, address, (width + 7) // 8, WRITABLE, [(name, 0, width)]


def _packed(name: str, address: int, access: int, field: str, width: int) -> "list[Register]":
    """The registers that hold one field of `width` bits for each string."""
    each = 8 // width
    return [
        (
            name + str(number),
            address + number,
            1,
            access,
            [(field.format(number * each + at), at * width, width) for at in range(each)],
        )
        for number in range(16 // each)
    ]


def registers(part: str) -> "list[Register]":
    delays = [("HLDSTEP", 6, 2), ("FBCLDLY", 4, 2), ("FBSDLY", 2, 2), ("FBCFDLY", 0, 2)]
    calibration = [("SCCDLY", 6, 2)] + _flags("- - - - ACALPWM ACALFSTR ACALEN TRIDIS")
    pwm = _flags("HPSCREEN GINTEN PHIPOL OTPDIGEN PHIMINEN GSCMAXEN FSNOZSK -")
    # RWCTRL is labelled [1:0], but spans three columns as on the MSL216x.
    eeprom = _flags("E2BUSY BLDACT E2ERR") + [("SLVATCNT", 3, 2), ("RWCTRL", 0, 3)]
    table: list[Register] = [
        ("POWERCTRL", 0x02, 1, WRITABLE, _flags("SLEEP - SCEN OCEN - TOEN FBEN PHAEN")),
        ("FLTSTATUS", 0x03, 1, CLEARS_ON_READ, _flags("- SCDET OCDET - - - FBOICAL FLTDET")),
        ("FBOCTRL0", 0x10, 1, WRITABLE, delays),
        ("FBOCTRL1", 0x11, 1, WRITABLE, calibration),
        ("OSCCTRL", 0x18, 1, WRITABLE, [("OSC", 0, 3)]),
        _number("IGSCGEN", 0x1A, 16),
        _number("IPHIGEN", 0x1C, 16),
        ("PWMCTRL0", 0x20, 1, WRITABLE, pwm),
        ("PWMCTRL1", 0x21, 1, WRITABLE, _flags("- - - - - PWMMODE INTPHI INTGSC")),
        _number("SYSTEMP", 0x22, 8),
        _number("OTTEMP", 0x23, 8),
        _number("OTSLOPE", 0x24, 8),
        _number("GSCMAX", 0x25, 16),
        _number("PHIMIN", 0x27, 12),
        _number("HPSCR", 0x29, 4),
        _number("FRATE", 0x2A, 5),
        _number("GINT", 0x2B, 6),
        ("E2ADDR", 0x90, 1, EEPROM_CONTROL, [("E2ADDR", 0, 7)]),
        ("E2CTRLSTA", 0x91, 1, EEPROM_CONTROL, eeprom),
    ]
    table += _packed("CONTROL", 0x00, WRITABLE, "STR{}EN", 1)
    table += _packed("FLTMASK", 0x04, WRITABLE, "FLTEN{}", 1)
    table += _packed("OCSTAT", 0x06, CLEARS_ON_READ, "OC{}", 1)
    table += _packed("SCSTAT", 0x08, CLEARS_ON_READ, "SC{}", 1)
    table += _packed("STRFB", 0x0A, WRITABLE, "STRFB{}", 2)
    for output in (1, 2, 3):
        name = f"FBODAC{output}"
        table.append((name, 0x11 + output, 1, READ_ONLY, [(f"DSTAT{output}", 7, 1), (name, 0, 4)]))
    for name, address, width in (("ISTR", 0x30, 6), ("PHDLY", 0x40, 8), ("PWM", 0x50, 8)):
        table += [_number(name + str(string), address + string, width) for string in range(16)]
    table.sort(key=lambda register: register[1])
    return table
