"""The MSL30xx register map (section 4.9), less the reserved registers 0x20 to 0x23."""

from zonelight.chips.msl30xx import PARTS
from zonelight.chips.msl30xx_access import OPTIMIZER_CONTROL, SYNC
from zonelight.chips.registers import CLEARS_ON_READ, READ_ONLY, WRITABLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from zonelight.chips.registers import Field, Register


def _bits(names: str) -> "list[Field]":
    """One-bit fields from D7 down to D0, with "-" for a bit that is reserved or unused."""
    return [(name, 7 - place, 1) for place, name in enumerate(names.split()) if name != "-"]


def registers(part: str) -> "list[Register]":
    driver = PARTS[part]

    def per_string(name: str) -> "list[Field]":
        return [(f"{name}{string}", string, 1) for string in range(driver.STRINGS)]

    system = _bits("- eoEn - - actOnBstOVFlt actOnStrSCFlt actOnStrOCFlt -")
    enables = _bits("I2CTimeOutEn - - - bstOVFltEn strSCEn strOCEn fboOCFltEn")
    shorts = _bits("- - scQualDly scDbncDly - - - -") + [("scThrshLvl", 0, 2)]
    faults = _bits("fltBDrv - - - bstOVFltDet strSCDet strOCDet fboOCFltDet")
    boost = _bits("- blRecovDone blDone - - bstOVFlt bstPwrGood bstSftStrtDone")
    pwm = _bits("- dcMsrMode phaShft phaShftPairs intDuty intFreq pwmDrct -")
    if SYNC in driver.FEATURES:
        pwm.append(("syncPol", 0, 1))
    table: list[Register] = [
        ("strEnRg", 0x00, 1, WRITABLE, per_string("strEn")),
        ("sysCtrlRg", 0x01, 1, WRITABLE, system),
        ("fltEnRg", 0x02, 1, WRITABLE, enables),
        ("strFltEnRg", 0x03, 1, WRITABLE, per_string("strFltEn")),
        ("sCThCtrlRg", 0x04, 1, WRITABLE, shorts),
        ("fltStsRg", 0x05, 1, CLEARS_ON_READ, faults),
        # Writing a 1 clears a bit of these two, which `set` could not read back.
        ("strOCStsRg", 0x06, 1, READ_ONLY, per_string("strOC")),
        ("strSCStsRg", 0x07, 1, READ_ONLY, per_string("strSC")),
        ("strEnStsRg", 0x08, 1, READ_ONLY, per_string("strEnSts")),
        ("bstStsRg", 0x09, 1, READ_ONLY, boost),
        ("eoDacRg", 0x0C, 1, READ_ONLY, [("eoDac", 0, 8)]),
        ("eoStsRg", 0x0D, 1, READ_ONLY, _bits("- - - fboOCFlt - eoDacAct eoCal eoInitCal")),
        ("pwmCtrlRg", 0x10, 1, WRITABLE, pwm),
        ("freqPhaRg", 0x11, 2, WRITABLE, [("freqPha", 0, 16)]),
        ("dutyCycRg", 0x13, 2, WRITABLE, [("freqMul", 14, 2), ("dutyCyc", 0, 12)]),
        ("sleepRg", 0x7F, 1, WRITABLE, _bits("sleep slpPwrSv - - - - - -")),
    ]
    if OPTIMIZER_CONTROL in driver.FEATURES:
        delays = [("hdrmStep", 6, 2), ("aCalDly", 4, 2), ("stepDly", 2, 2), ("iSinkConfDly", 0, 2)]
        steps = [("decrStep", 6, 2), ("incrStep", 4, 2)]
        table += [
            ("eoCtrl0Rg", 0x84, 1, WRITABLE, delays),
            (
                "eoCtrl1Rg",
                0x85,
                1,
                WRITABLE,
                steps + _bits("- - - - iCalPWM aCal100 aCalEn iChkDis"),
            ),
        ]
    return table
