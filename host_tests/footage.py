"""Pictures to dim, and a judge of levels that is written from docs/picture.md alone."""

import importlib.util
from pathlib import Path

import numpy as np

from zonelight_host.picture.dimming import Dimmer
from zonelight_host.picture.media import Picture, open_media

PHOTOGRAPHS = Path(importlib.util.find_spec("skimage").origin).parent / "data"


def photograph(name, duration_s=3.0):
    """Stretched over the whole panel."""
    return Picture(next(open_media([PHOTOGRAPHS / name], stretch=True)).pixels, duration_s)


def flat(colour, duration_s=3.0):
    return Picture(np.full((180, 320, 3), colour, np.uint8), duration_s)


def square(x, y, size, duration_s=1 / 30, ground=0):
    picture = flat(ground, duration_s)
    picture.pixels[y : y + size, x : x + size] = 255
    return picture


def dimmed(pictures, grid=(16, 8), **settings):
    """The light of each picture, from 0 to 1."""
    dimmer = Dimmer(*grid, **settings)
    return np.array([dimmer.levels(picture) for picture in pictures]) / 65535


def backlight(light, sigma=0.6):
    """As [colour, y, x], with one colour for white zones."""

    def shares(pixels, zones):
        distance = (np.arange(pixels)[:, None] + 0.5) * zones / pixels - np.arange(zones) - 0.5
        weights = np.exp(-(distance**2) / (2 * sigma**2))
        return weights / weights.sum(axis=1, keepdims=True)

    planes = np.moveaxis(np.atleast_3d(light), -1, 0)
    return shares(180, light.shape[0]) @ planes @ shares(320, light.shape[1]).T


def encoded(linear):
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)


def psnr_db(pictures, lights, sigma=0.6, contrast=1000):
    """With compensated pixels, from the mean squared error over time."""

    def seen(asked, behind):
        return np.clip(asked, encoded(behind / contrast), encoded(behind))

    return _psnr_db(pictures, lights, sigma, seen)


def seen_db(pictures, lights, sigma=0.6, contrast=1000):
    """The same with untouched pixels."""

    def seen(asked, behind):
        linear = np.where(asked <= 0.04045, asked / 12.92, ((asked + 0.055) / 1.055) ** 2.4)
        return encoded(behind * np.maximum(linear, 1 / contrast))

    return _psnr_db(pictures, lights, sigma, seen)


def gain_db(pictures, lights, **model):
    """As seen, over no dimming. Above 60 dB all pictures count as perfect."""
    both = lights, np.ones_like(lights)
    dimmed_db, undimmed_db = (min(seen_db(pictures, each, **model), 60) for each in both)
    return dimmed_db - undimmed_db


def _psnr_db(pictures, lights, sigma, seen):
    errors = []
    for picture, light in zip(pictures, lights, strict=True):
        asked = np.moveaxis(picture.pixels, -1, 0) / 255
        errors.append(np.mean((seen(asked, backlight(light, sigma)) - asked) ** 2))
    durations_s = [picture.duration_s for picture in pictures]
    return -10 * np.log10(np.average(errors, weights=durations_s) + 1e-20)


def ripple(values):
    return np.ptp(values) / np.mean(values)


def flicker(lights):
    return np.abs(np.diff(lights, axis=0)).mean()
