"""What can be changed while running, and within which bounds."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from zonelight.interfaces import Config

SAVED_FILE = "zonelight.saved"


class Settings:
    """Starts from the board file's values. Its power limit can be lowered but never passed.

    `checks` see what all the values would become, and may raise ValueError. `listeners` are
    called after a change.
    """

    def __init__(self, defaults: "Config") -> None:
        self.values: Config = {}
        self.defaults: Config = {}
        self.checks: list[Callable[[Config], None]] = []
        self.listeners: list[Callable[[], None]] = []
        self._allowed: dict[str, tuple[float, float] | list[object]] = {}
        # The least that `save` takes. A board compiled by the first release does not give them.
        self.least_lit: Config = defaults.get("least_lit", {})
        self.declare("brightness", defaults["brightness"], (0, 1))
        self.declare("rise", defaults["rise"], (0.001, 1))
        self.declare("fall", defaults["fall"], (0.001, 1))
        self.declare("power_limit", defaults["power_limit"], (0, defaults["power_limit"]))
        self.declare("sleep", 0, [0, 1])

    def declare(
        self, name: str, default: object, allowed: "tuple[float, float] | list[object]"
    ) -> None:
        """Add a setting, with a tuple of its bounds or a list of its choices."""
        self.values[name] = self.defaults[name] = default
        self._allowed[name] = allowed

    def update(self, changes: "Config") -> None:
        """Apply all of the changes, or raise ValueError and apply none."""
        for name, value in changes.items():
            self.check(name, value)
        for check in self.checks:
            check(dict(self.values, **changes))
        self.values.update(changes)
        for listener in self.listeners:
            listener()

    def check(self, name: str, value: "int | float | str") -> None:
        """Raise ValueError if this setting can never have this value. It changes nothing."""
        if name not in self._allowed:
            raise ValueError(f"no setting {name}; there are {', '.join(sorted(self._allowed))}")
        allowed = self._allowed[name]
        if isinstance(allowed, list):
            if type(value) is bool or value not in allowed:
                raise ValueError(f"{name} must be {' or '.join(map(str, allowed))}")
        elif isinstance(value, str):
            raise ValueError(f"{name} = {value} is not a number, such as 0.5")
        elif not (type(value) in (int, float) and allowed[0] <= value <= allowed[1]):
            raise ValueError(f"{name} must be a number from {allowed[0]} to {allowed[1]}")
