"""Where the shipped boards and firmware entry points are, in a checkout or a wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parents[1]

BOARDS_DIR = _ROOT / "boards"
FIRMWARE_DIR = _ROOT / "firmware"
