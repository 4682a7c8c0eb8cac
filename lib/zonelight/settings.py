"""What can be changed while running, and within which bounds."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from zonelight.interfaces import Config


class Settings:
    """Starts from the board file's values. Its power limit can be lowered but never passed."""

    def __init__(self, defaults: "Config") -> None:
        self.values = dict(defaults, sleep=0)
        self._bounds = {
            "brightness": (0, 1),
            "rise": (0.001, 1),
            "fall": (0.001, 1),
            "sleep": (0, 1),
            "power_limit": (0, defaults["power_limit"]),
        }

    def update(self, changes: "Config") -> None:
        """Apply all of the changes, or raise ValueError and apply none."""
        for name, value in changes.items():
            if name not in self._bounds:
                raise ValueError(f"no setting {name}; there are {', '.join(sorted(self._bounds))}")
            low, high = self._bounds[name]
            if type(value) not in (int, float) or not low <= value <= high:
                raise ValueError(f"{name} must be a number from {low} to {high}")
            if name == "sleep" and value not in (0, 1):
                raise ValueError("sleep must be 0 or 1")
        self.values.update(changes)
