"""What Adalight's hosts send, written from their published format and apart from the firmware."""

import numpy as np


def header(magic, stated):
    high, low = divmod(stated, 256)
    return magic + bytes([high, low, high ^ low ^ 0x55])


def _data(pixels):
    return np.asarray(pixels, np.uint8).tobytes()


def ada(pixels):
    return header(b"Ada", len(pixels) - 1) + _data(pixels)


def openrgb(pixels):
    return header(b"Ada", len(pixels)) + _data(pixels)


def awa(pixels, calibration=b""):
    body = _data(pixels) + calibration
    first = second = mixed = 0
    for index, byte in enumerate(body):
        first = (first + byte) % 255
        second = (second + first) % 255
        mixed = (mixed + (byte ^ index % 256)) % 255
    checks = bytes([first, second, 0xAA if mixed == 0x41 else mixed])
    return header(b"AwA" if calibration else b"Awa", len(pixels) - 1) + body + checks


def awa_calibrated(pixels):
    return awa(pixels, calibration=b"\xff\xb0\xb0\x70")


HOSTS = [ada, openrgb, awa, awa_calibrated]


def random_pixels(seed, leds=128):
    return np.random.default_rng(seed).integers(0, 256, (leds, 3))


def pixels_of(pattern, leds=128):
    """Pixels whose bytes repeat `pattern`."""
    return np.resize(np.frombuffer(pattern, np.uint8), (leds, 3))


def srgb_levels(values):
    """IEC 61966-2-1."""
    shares = np.asarray(values) / 255
    light = np.where(shares <= 0.04045, shares / 12.92, ((shares + 0.055) / 1.055) ** 2.4)
    return np.rint(light * 65535).astype(int)


def white_levels(pixels, zones=128):
    levels = srgb_levels(np.max(pixels, axis=1))[:zones]
    return np.pad(levels, (0, zones - len(levels)))
