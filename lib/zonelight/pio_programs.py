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

# A DM164 chain takes three machines of one block, and its IRQ flags 4 to 7. Each machine has one
# side-set pin, wraps from its last word to its first, and shifts left.

# GCK, at half the machine's clock. It rests between PWM cycles whether or not a frame is latched,
# so every cycle is the same. Flag 4 says that the rest has begun, and flag 5 that 33 GCK have
# followed it. A word in the FIFO sets the following cycles: in its high half the rest less
# DM164_FIXED_REST, in machine cycles, and in its low half the GCK periods less DM164_FIXED_STEPS.
DM164_CLOCK = (
    0x8080,  # pull noblock side 0
    0xA027,  # mov x, osr side 0
    0xC004,  # irq 4 side 0
    0x6050,  # out y, 16 side 0
    0x0084,  # jmp y-- 4 side 0
    0xE05F,  # set y, 31 side 0
    0xB042,  # nop side 1
    0x0086,  # jmp y-- 6 side 0
    0xD005,  # irq 5 side 1
    0x6050,  # out y, 16 side 0
    0xB042,  # nop side 1
    0x008A,  # jmp y-- 10 side 0
)
DM164_FIXED_REST = 6
DM164_FIXED_STEPS = 34

# LTH, at the system clock: asked by flag 6, it pulses in the next rest and answers with flag 7.
# In cascade wiring GCK falls 3 ns behind LTH at each chip, which the first delay covers. MSEL is
# not passed on by the chips, so the second keeps it still until LTH has reached the last one.
DM164_LATCH = (
    0x20C6,  # wait 1 irq 6 side 0
    0xC044,  # irq clear 4 side 0
    0x2FC4,  # wait 1 irq 4 side 0 [15]
    0xD345,  # irq clear 5 side 1 [3]
    0x2FC5,  # wait 1 irq 5 side 0 [15]
    0xC007,  # irq 7 side 0
)

# DCK, at a quarter of the machine's clock, with DIN on the OUT pin, DOUT on the IN pin and MSEL on
# the SET pin. It pulls and pushes 16 bits at a time by itself. A transfer is MSEL, the number of
# bits less one, and the bits. It begins with a latch, as the chips have no power-on reset.
DM164_SHIFT = (
    0xC006,  # irq 6 side 0
    0x2FC7,  # wait 1 irq 7 side 0 [15]
    0x6030,  # out x, 16 side 0
    0x0026,  # jmp !x 6 side 0
    0xE001,  # set pins, 1 side 0
    0x0007,  # jmp 7 side 0
    0xE000,  # set pins, 0 side 0
    0x6030,  # out x, 16 side 0
    0x6101,  # out pins, 1 side 0 [1]
    0x5001,  # in pins, 1 side 1
    0x1048,  # jmp x-- 8 side 1
)


def inverted(words: "tuple[int, ...]") -> "tuple[int, ...]":
    """The same program with its one side-set pin inverted."""
    return tuple(word ^ 0x1000 for word in words)
