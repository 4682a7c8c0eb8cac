"""The base class through which the controller drives every chip family."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from zonelight.chips import Fault
    from zonelight.chips.registers import RegisterChip
    from zonelight.interfaces import Config, Push, Words


class Output:
    """The chips of one family on one bus. A `position` is a chip's index on that bus.

    A family implements the methods that raise NotImplementedError. The other members are defaults
    for a family that lacks the ability. No method raises because a chip fails to answer.

    Each start calls `blank`, `configure`, `measure_push`, `enable` and `push_of`, in that order.
    While frames run, the caller holds pushes back around any method that uses the bus.
    """

    # A driver for each chip with registers, or else one `driver` for the whole bus.
    drivers: "Sequence[RegisterChip]" = ()
    driver: "Any" = None

    # The module of the family's own bring-up `COMMANDS`, which take a ToolSession and a Request.
    # Its `describe` gives the entry named `BUS` in the reply to `hardware`.
    PROBE = ""

    # Reading every chip takes `fault_steps` calls of `fetch_faults`, and a poll `check_steps` more.
    # A family that has no status to read saves those calls with 0 of both.
    fault_steps = 1
    check_steps = 0
    # Upper bounds on one call of `fetch_faults` and of `quick_read`, used to keep them clear of a
    # push. With a bound of 0, `quick_read` is never called.
    fault_step_us = 0
    quick_read_us = 0
    polled = True  # whether the chips must be read periodically even while FLTB is high
    can_switch_off = False  # false if the chips switch bad strings off by themselves

    on_rescale: "Callable[[float], None] | None" = None  # called by `rescale`, with its argument

    # An 8-bit output passes the levels through `shape` as it renders, and each push through
    # `wrap_push`. The dither feature sets both.
    can_dither = False
    shape: "Callable[[Words], Words] | None" = None
    wrap_push: "Callable[[Push], Push] | None" = None

    is_chain = False  # a daisy chain has a PWM clock of its own
    uses_fltb = True
    alarm: "int | None" = None  # the GPIO of a fault line that this output has to itself
    alarm_fell = False  # set by the line's interrupt, and cleared by `fetch_faults`
    unplaced: "tuple[Fault, ...]" = ()  # faults of no known chip; the same tuple until they change
    unsettled = False  # whether the status should be read again soon

    def __init__(self, config: "Config") -> None:
        self._bus_name = config["bus"]["name"]
        self._faults: list[tuple[Fault, ...]] = [()] * len(config["chips"])
        self._asleep = False

    def blank(self) -> None:
        """Switch every string off, without relying on anything that is read from the chips."""
        raise NotImplementedError

    def configure(self) -> "list[str | None]":
        """Set up and read back each chip. Returns, for each, why it failed or None."""
        raise NotImplementedError

    def admit(self, position: int) -> "str | None":
        """Retry a chip that failed `configure`, while the others run. Returns why it failed.

        If it returns None, the buffers may have been replaced, so `push_of` must be called again.
        """
        raise NotImplementedError

    def measure_push(self) -> int:
        """On I2C, time a dark push. Returns the microseconds that all chips would take, or 0."""
        return 0

    def enable(self) -> None:
        """Let the chips that passed give light, unless the pushes do that. Release their blank."""

    def render(self, levels: "Words", slot: int) -> None:
        """Fill buffer 0 or 1 with these levels, exactly as the bytes go on the wire."""
        raise NotImplementedError

    def push_of(self, slot: int) -> "Push":
        """A function and its two arguments, which send that buffer from a hard interrupt.

        A bus's `burst` gives this tuple. The last argument is a bytearray, which is free after the
        call. With a long `delay_us`, a copy is sent in its place.
        """
        raise NotImplementedError

    def fetch_faults(self, step: int) -> bool:
        """Read some chips' status, allocating only on a change. Returns whether there was one.

        After a change the controller pushes the frame again.
        """
        return False

    def quick_read(self, step: int) -> int:
        """A faster `fetch_faults`, for a FLTB edge while no fault is active.

        It may skip steps whose chips flag no fault, and returns the step at which it stopped.
        """
        self.fetch_faults(step)
        return step

    def decode_faults(self) -> "Sequence[tuple[Fault, ...]]":
        """Each chip's faults. A chip keeps the same tuple object until its faults change."""
        return self._faults

    def switch_off(self, position: int, mask: int) -> None:
        """Keep exactly these strings of a chip dark, until the next `configure`."""

    def set_fault_policy(self, config: "Config") -> None:
        """Take the family's own keys from the compiled [faults] section."""

    def sleep(self, asleep: bool) -> None:
        """Put the chips to sleep, or wake them as they were."""
        raise NotImplementedError

    def rescale(self, share: float) -> None:
        """Adapt the on-times to a PWM period with this share of the board file's GSC pulses."""

    def follow_video(self, frame_ns: int) -> None:
        """Fit a chain's own PWM clock to the video's frame period, or with 0 let it run free."""

    def service(self) -> bool:
        """Task: start a chain's transfer that had to wait. Returns whether one is still waiting."""
        return False

    def currents(self, request: "Config") -> "Config":
        """Answer the `currents` command."""
        raise ValueError("these chips take their currents from the board file")

    def describe(self) -> "Config":
        """The bus's entry in `status`, which has its `name`.

        It may add `write_hz` and `read_hz` on SPI, or `scl_hz` on I2C, and in `unread` how many
        chips cannot be read back.
        """
        return {"name": self._bus_name}
