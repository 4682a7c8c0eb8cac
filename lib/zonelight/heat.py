"""Less light while the chips or a sensor are hot. Shares are in thousandths, heat in 0.1 C."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from zonelight.controller import Controller
    from zonelight.interfaces import Config, Port

_FULL = const(1000)
_FALL_MS = const(4)  # for each thousandth, slow enough not to be seen as a step
_RISE_MS = const(10)
_READS = const(4)

_OPEN = (-1, None, "sensor-open")
_SHORT = (-1, None, "sensor-short")
_HOT = (-1, None, "hot")


class Derating:
    """A sensor's `curve` holds its readings, which fall, from `coldest` on in steps of `step`."""

    def __init__(self, controller: "Controller", port: "Port", config: "Config") -> None:
        self._controller = controller
        self._log = controller.faults.log
        self._config = config
        self._share = _FULL
        self._cooling_ms = 0
        self._now: int | None = None
        self._peak: int | None = None  # follows the heat up at once, and down with a lag
        self._sensor = config["sensor"]
        if self._sensor:
            self._read = port.device("analog", self._sensor).read
            self._dim(self._sensor_share())

    def poll(self, elapsed_ms: int, flagged: bool) -> None:
        config = self._config
        self._cooling_ms = config["cool_ms"] if flagged else max(self._cooling_ms - elapsed_ms, 0)
        wanted = config["floor"] if flagged or self._cooling_ms else _FULL
        if self._sensor:
            wanted = min(wanted, self._sensor_share())
        least, most = self._share - elapsed_ms // _FALL_MS, self._share + elapsed_ms // _RISE_MS
        self._dim(min(max(wanted, least), most) if wanted else 0)

    def _dim(self, share: int) -> None:
        if share != self._share:
            self._share = share
            self._controller.pipeline.dim("heat", share / _FULL)
            self._controller.show_again()

    def _sensor_share(self) -> int:
        sensor, floor = self._sensor, self._config["floor"]
        self._now = now = self._measure()
        if now is not None:
            peak = now if self._peak is None else self._peak
            self._peak = max(now, min(peak, now + sensor["hysteresis"]))
        share = _FULL
        if self._peak is not None and self._peak > sensor["start"]:
            over, span = self._peak - sensor["start"], sensor["end"] - sensor["start"]
            share = max(_FULL - (_FULL - floor) * over // span, floor)
            if sensor["off"] is not None and self._peak >= sensor["off"]:
                share = 0
        self._log.report(_HOT, share < _FULL)
        # A sensor that fails cannot tell that the panel has cooled, so it never adds light.
        return min(share, floor) if now is None else share

    def _measure(self) -> "int | None":
        sensor = self._sensor
        reading = 0
        for _ in range(_READS):
            reading += self._read()
        reading //= _READS
        curve = sensor["curve"]
        too_high, too_low = reading > curve[0], reading < curve[-1]
        self._log.report(_OPEN, too_high)
        self._log.report(_SHORT, too_low)
        if too_high or too_low:
            return None
        at = 1
        while curve[at] > reading:
            at += 1
        within = sensor["step"] * (curve[at - 1] - reading) // (curve[at - 1] - curve[at])
        heat: int = sensor["coldest"] + sensor["step"] * (at - 1) + within
        return heat

    def describe(self) -> "Config":
        return {
            "share": self._share / _FULL,
            "celsius": None if self._now is None else self._now / 10,
        }
