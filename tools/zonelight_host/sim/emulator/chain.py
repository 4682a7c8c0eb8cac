"""The rig's PIO block for a DM164 chain, behind the emulator's PIO1 registers."""

from typing import Any

from zonelight_host.sim.chain_wires import ChainWires
from zonelight_host.sim.pio_registers import CTRL, after_atomic

_FUNCTION_PIO1 = 7
_ALL_THREE = 0b111


class Pio1:
    def __init__(self, mcu: Any, wires: ChainWires, gpios: list[int]) -> None:
        self._mcu = mcu
        self._wires = wires
        self._gpios = gpios

    def reset(self) -> None:
        self._wires.reset()

    def read_uint32(self, offset: int) -> int:
        self._wires.catch_up()
        return self._wires.block.read(offset & 0xFFF)

    def write_uint32_atomic(self, offset: int, value: int, atomic_type: int) -> None:
        wires = self._wires
        wires.catch_up()
        if atomic_type:
            value = after_atomic(atomic_type, wires.block.read(offset), value)
        wires.block.write(offset, value)
        if offset == CTRL and value & _ALL_THREE == _ALL_THREE:
            for gpio in self._gpios:
                if self._mcu.gpio[gpio].function_select != _FUNCTION_PIO1:
                    raise RuntimeError(f"PIO1 was started, but GPIO {gpio} is not switched to it")
        wires.changed()
