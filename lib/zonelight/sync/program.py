"""The PIO program that times the video and makes the clocks. It is loaded at offset 0.

The comment on each word is its source; a test assembles the comments and compares.
"""

# One machine plays a table of segments, shifting right. A segment is four 16-bit fields:
#   SYNC's level, and above it the cycles of GSC high less 2
#   the number of GSC pulses less 1, or of turns in a window
#   an instruction, which sets PHI, or jumps to a window or to the mark
#   the cycles of GSC low less 3
# A window ends when VSYNC is active, or else when its turns are spent.
#
# The other three time their JMP pin from one rising edge to a later one, in turns of two cycles.
# OSR holds the number of periods less 1. They push the turns to the last falling edge, inverted,
# and then all the turns. One of them begins at the mark instead of at an edge.
SYNC = (
    0x00C7,  # jmp pin 7 side 0
    0x0080,  # jmp y-- 0 side 0
    0x0007,  # jmp 7 side 0
    0xC000,  # irq 0 side 0
    0x00C6,  # jmp pin 6 side 0
    0x0007,  # jmp 7 side 0
    0x0084,  # jmp y-- 4 side 0
    0x80A0,  # pull block side 0
    0x6001,  # out pins, 1 side 0
    0x60CF,  # out isr, 15 side 0
    0x6050,  # out y, 16 side 0
    0x80A0,  # pull block side 0
    0x60F0,  # out exec, 16 side 0
    0xB026,  # mov x, isr side 1
    0x104E,  # jmp x-- 14 side 1
    0xA027,  # mov x, osr side 0
    0x0050,  # jmp x-- 16 side 0
    0x008D,  # jmp y-- 13 side 0
    0xC040,  # irq clear 0 side 0
    0x20C0,  # wait 1 irq 0 side 0
    0xA047,  # mov y, osr side 0
    0xA02B,  # mov x, ~null side 0
    0x0057,  # jmp x-- 23 side 0
    0x00D6,  # jmp pin 22 side 0
    0xA0C1,  # mov isr, x side 0
    0x00DB,  # jmp pin 27 side 0
    0x0059,  # jmp x-- 25 side 0
    0x0096,  # jmp y-- 22 side 0
    0x8000,  # push noblock side 0
    0xA0C9,  # mov isr, ~x side 0
    0x8000,  # push noblock side 0
)
SIDE = 0x1000

# Addresses. A jump to one is the same number.
WINDOW_FOR_HIGH, MARK, WINDOW_FOR_LOW, SEGMENT, SEGMENT_END = 0, 3, 4, 7, 17
TIMER_FROM_MARK, TIMER, TIMER_END = 18, 20, 30

HSYNC_PERIODS = 256

# `drain` gives four fields for each timer: VSYNC's, the mark's from PHASE on, and HSYNC's. They are
# how many results there were, the turns of the last, of the one before, and to the last's fall.
PHASE, FIELDS = 4, 12
COUNT, TURNS, TURNS_BEFORE, TURNS_TO_FALL = 0, 1, 2, 3
FRAME_CYCLES = 8  # a timer's, beside its turns
FIFO_RESULTS = 4
