"""Dimming methods: a picture in, one level for each zone out."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from zonelight_host.errors import ZonelightError
from zonelight_host.picture.method_names import DEFAULT_METHOD, DEFAULT_PSNR_DB, METHODS, PSNR_DB
from zonelight_host.picture.optimal import Optimal
from zonelight_host.picture.panel import Panel, psnr_db_of_error
from zonelight_host.picture.raster import HEIGHT_PX, WIDTH_PX, Picture
from zonelight_host.picture.srgb import LINEAR_OF_CODE

FULL_LEVEL = 65535

_LEVEL_OF_CODE = np.rint(LINEAR_OF_CODE * FULL_LEVEL).astype(np.uint16)
_SHORTFALL_DB = 0.05


class Dimmer:
    """Turns the pictures of one stream, in order, into zone levels.

    `psnr_db` is the quality that `optimal` keeps, and is refused for the other methods.
    """

    def __init__(
        self,
        columns: int,
        rows: int,
        colors: int = 1,
        *,
        method: str = DEFAULT_METHOD,
        psnr_db: float | None = None,
        sigma: float = 0.6,
        contrast: float = 1000.0,
    ) -> None:
        if method not in METHODS:
            raise ZonelightError(f"{method} is not a method; use one of {', '.join(METHODS)}")
        if colors not in (1, 3):
            raise ValueError(f"a zone has 1 or 3 colors, not {colors}")
        self.panel = Panel(columns, rows, sigma=sigma, contrast=contrast)
        self.colors = colors
        self.method = method
        self.psnr_db = psnr_db
        self._optimal = None
        if method == "optimal":
            self.psnr_db = DEFAULT_PSNR_DB if psnr_db is None else psnr_db
            low, high = PSNR_DB
            if not low <= self.psnr_db <= high:
                raise ZonelightError(f"a PSNR must be from {low:g} to {high:g} dB, not {psnr_db}")
            self._optimal = Optimal(self.panel, self.psnr_db)
        elif psnr_db is not None:
            raise ZonelightError(f"--psnr is for --method optimal; {method} has no setting")
        self._shown_s = 0.0
        self._error_s = 0.0
        self._hard_s = 0.0
        self._hard_error_s = 0.0
        self.latest: NDArray[np.uint16] | None = None
        """The levels of the last picture that was dimmed."""

    def levels(self, picture: Picture) -> NDArray[np.uint16]:
        """The next picture's levels, as [row, column] or, for RGB zones, [row, column, color].

        A picture that carries ready levels gets those.
        """
        columns, rows = self.panel.columns, self.panel.rows
        ready = picture.ready_levels(columns, rows, self.colors)
        if ready is not None:
            return ready
        pixels = picture.pixels
        if self.colors == 1:
            planes = [np.maximum(np.maximum(pixels[..., 0], pixels[..., 1]), pixels[..., 2])]
        else:
            planes = [pixels[..., color] for color in range(3)]
        if self.method in ("average", "sqrt"):
            light = np.array([_zone_mean(plane, columns, rows) for plane in planes])
            levels = np.rint((np.sqrt(light) if self.method == "sqrt" else light) * FULL_LEVEL)
        else:
            levels = np.array([zone_maximum(plane[..., None], columns, rows) for plane in planes])
            if self._optimal:
                levels = self._solve(self._optimal, picture, levels / FULL_LEVEL)
        shaped = levels[0] if self.colors == 1 else np.moveaxis(levels, 0, -1)
        self.latest = np.ascontiguousarray(shaped, dtype=np.uint16)
        return self.latest

    @property
    def reached_db(self) -> float | None:
        """The PSNR of what `optimal` has dimmed so far, as a whole; None if that is nothing."""
        return psnr_db_of_error(self._error_s / self._shown_s) if self._shown_s else None

    def shortfall(self) -> str | None:
        """A line for the user if the pictures so far fell short of the PSNR asked for."""
        line = describe_shortfall(self.psnr_db, self.reached_db)
        stricter_db = self.psnr_to_ask_db(self.psnr_db) if line and self.psnr_db else None
        return (
            f"{line}; asking for {stricter_db:.1f} dB may make up for them" if stricter_db else line
        )

    def afresh(self, method: str, psnr_db: float | None = None) -> "Dimmer":
        """A new dimmer for the same zones and panel."""
        panel = self.panel
        model = {"sigma": panel.sigma, "contrast": panel.contrast}
        return Dimmer(
            panel.columns, panel.rows, self.colors, method=method, psnr_db=psnr_db, **model
        )

    def psnr_to_ask_db(self, whole_db: float) -> float | None:
        """What to ask of a second run, for the easy pictures to make up for those out of reach.

        None if they cannot bring the whole to `whole_db`.
        """
        spare = 10 ** (-whole_db / 10) * self._shown_s - self._hard_error_s
        easy_s = self._shown_s - self._hard_s
        if spare <= 0 or easy_s <= 0:
            return None
        return min(psnr_db_of_error(spare / easy_s), PSNR_DB[1])

    def _solve(
        self, optimal: Optimal, picture: Picture, maxima: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        if picture.pixels.shape != (HEIGHT_PX, WIDTH_PX, 3):
            raise ValueError(f"pixels must be {HEIGHT_PX}x{WIDTH_PX}x3, not {picture.pixels.shape}")
        if not 0 <= picture.duration_s < math.inf:
            raise ValueError(f"a picture must last a finite time, not {picture.duration_s} s")
        light = optimal.levels(picture, maxima.reshape(self.colors, -1))
        self._shown_s += picture.duration_s
        self._error_s += optimal.error * picture.duration_s
        if optimal.is_out_of_reach:
            self._hard_s += picture.duration_s
            self._hard_error_s += optimal.error * picture.duration_s
        # Upwards, since near black one count too few is a visible error.
        return np.ceil(light * FULL_LEVEL - 0.01).reshape(maxima.shape)


def describe_shortfall(asked_db: float | None, reached_db: float | None) -> str | None:
    """A line for the user if `optimal` fell short, or else None."""
    if asked_db is None or reached_db is None or reached_db > asked_db - _SHORTFALL_DB:
        return None
    return (
        f"{asked_db:g} dB could not be reached: optimal gave {reached_db:.2f} dB, since in some "
        "pictures more light only leaks through the dark parts"
    )


def zone_maximum(pixels: NDArray[np.uint8], columns: int, rows: int) -> NDArray[np.uint16]:
    """The linear light of the largest of R, G and B in each zone, as [row, column].

    A pixel that a zone border cuts counts in both zones, since both must light it.
    """
    if columns < 1 or rows < 1:
        raise ValueError(f"a grid needs at least 1x1 zones, not {columns}x{rows}")
    height_px, width_px, _ = pixels.shape
    bands = pixels[_pixels_of_zones(height_px, rows)].max(axis=1)
    codes = bands[:, _pixels_of_zones(width_px, columns)].max(axis=(2, 3))
    levels: NDArray[np.uint16] = _LEVEL_OF_CODE[codes]
    return np.ascontiguousarray(levels)


@lru_cache(maxsize=16)
def _pixels_of_zones(length_px: int, zones: int) -> NDArray[np.int64]:
    """Along one axis, the pixels that each zone touches; short zones repeat their last."""
    borders = np.arange(zones + 1, dtype=np.int64) * length_px
    first = borders[:-1] // zones
    last = (borders[1:] - 1) // zones
    offsets = np.arange((last - first).max() + 1)
    touched: NDArray[np.int64] = np.minimum(first[:, None] + offsets, last[:, None])
    return touched


def _zone_mean(codes: NDArray[np.uint8], columns: int, rows: int) -> NDArray[np.float64]:
    height_px, width_px = codes.shape
    return _cover(height_px, rows) @ LINEAR_OF_CODE.take(codes) @ _cover(width_px, columns).T


@lru_cache(maxsize=16)
def _cover(length_px: int, zones: int) -> NDArray[np.float64]:
    """Along one axis, the share of each zone that each pixel covers, as [zone, pixel]."""
    edges = np.arange(length_px + 1) * zones / length_px
    return np.diff(np.clip(edges - np.arange(zones)[:, None], 0, 1))
