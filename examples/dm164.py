"""A ramp across two DM164 in cascade, with green turned down. Copy it to a Pico as main.py."""

from zonelight.chips.dm164 import DM164Chain
from zonelight.ports.micropython import MicroPythonPort
from zonelight.ports.micropython.dm164 import PioChain

port = MicroPythonPort()
bus = PioChain(2, din=2, dck=3, lth=4, gck=5, msel=6, en_b=7, dout=8, alarm=9)
chain = DM164Chain(bus, rext_kohms=3.9)
try:
    chain.configure()
    chain.enable()
    chain.show([65535 * channel // 47 for channel in range(48)])
    chain.set_currents(brightness=(255, 127, 255))
    port.sleep_ms(500)
    print("green:", chain.current_ma(0, 1), "mA; faults:", chain.read_faults())
finally:
    bus.close()  # the LEDs would stay as they are if GCK stopped first
