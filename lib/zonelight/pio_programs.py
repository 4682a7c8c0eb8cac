"""PIO programs as machine words, which every runtime can load.

The comment on each word is its source; a test assembles the comments and compares.
"""

# PHI on the SET pin and GSC on one side-set pin. GSC runs at half the machine's clock, and PHI
# is high for 8 of its periods. PHI moves as GSC rises, away from the falling edge that the
# chips count. The FIFO gives, once, the GSC periods in a PHI period less PHI_GSC_FIXED_STEPS.
PHI_GSC = (
    0x80A0,  # pull block side 0
    0xF001,  # set pins, 1 side 1
    0xE026,  # set x, 6 side 0
    0xB042,  # nop side 1
    0x0043,  # jmp x-- 3 side 0
    0xF000,  # set pins, 0 side 1
    0xA027,  # mov x, osr side 0
    0xB042,  # nop side 1
    0x0047,  # jmp x-- 7 side 0
)
PHI_GSC_WRAP_TARGET = 1
PHI_GSC_FIXED_STEPS = 10
