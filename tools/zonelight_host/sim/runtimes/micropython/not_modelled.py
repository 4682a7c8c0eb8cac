"""What a Pico has and the virtual board does not. Each raises NotImplementedError when it is used.

So a user never takes a gap in the stubs for a mistake in the program.
"""

from types import ModuleType
from typing import NoReturn

MODULES = frozenset(
    {"_thread", "cryptolib", "deflate", "dht", "ds18x20", "framebuf", "onewire", "platform", "vfs"}
)

_NAMES = {
    "asyncio": """core event funcs lock stream open_connection run_until_complete start_server
        StreamReader.aclose StreamReader.awrite StreamReader.awritestr StreamReader.close
        StreamReader.get_extra_info StreamReader.readinto StreamReader.wait_closed
        ThreadSafeFlag.ioctl""",
    "machine": """I2CTarget I2S RTC SoftSPI USBDevice bitstream bootloader deepsleep dht_readinto
        lightsleep mem8 mem16 mem_backup I2C.init I2C.readinto I2C.start I2C.stop I2C.write
        SoftI2C.init SoftI2C.readinto SoftI2C.start SoftI2C.stop SoftI2C.write UART.IRQ_BREAK
        UART.IRQ_RXIDLE UART.IRQ_TXIDLE UART.irq UART.sendbreak""",
    "micropython": "RingIO",
    "neopixel": "NeoPixel.ORDER",
    "os": "VfsFat VfsLfs2 chdir mount rmdir statvfs umount",
    "rp2": """DMATimer Flash PIOASMEmit PIOASMError asm_pio_encode DMA.irq DMA.unpack_ctrl
        PIO.IN_HIGH PIO.IN_LOW PIO.IRQ_SM0 PIO.IRQ_SM1 PIO.IRQ_SM2 PIO.IRQ_SM3 PIO.JOIN_NONE
        PIO.JOIN_RX PIO.JOIN_TX PIO.SHIFT_LEFT PIO.SHIFT_RIGHT PIO.irq PIO.state_machine""",
    "sys": "argv ps1 ps2",
    "uctypes": """ARRAY BFINT8 BFINT16 BFINT32 BFUINT8 BFUINT16 BFUINT32 BF_LEN BF_POS BIG_ENDIAN
        FLOAT32 FLOAT64 INT INT8 INT16 INT32 INT64 LITTLE_ENDIAN LONG LONGLONG NATIVE PTR SHORT UINT
        UINT8 UINT16 UINT32 UINT64 ULONG ULONGLONG USHORT VOID bytearray_at bytes_at sizeof
        struct""",
}


def refuse(name: str) -> NoReturn:
    raise NotImplementedError(f"the virtual board does not model {name}")


class _Member:
    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, *_: object) -> NoReturn:
        refuse(self._name)


def mark(stub: ModuleType) -> None:
    """Make the names that this stub lacks raise the error."""
    names = _NAMES.get(stub.__name__, "").split()
    for name in names:
        owner, _, member = name.partition(".")
        if member:
            setattr(getattr(stub, owner), member, _Member(f"{stub.__name__}.{name}"))

    def missing(name: str) -> NoReturn:
        if name in names:
            refuse(f"{stub.__name__}.{name}")
        raise AttributeError(f"'module' object has no attribute '{name}'")

    vars(stub)["__getattr__"] = missing
