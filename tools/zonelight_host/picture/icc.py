"""Converts a photograph from the colours of its ICC profile to sRGB, by Pillow's LittleCMS."""

from collections.abc import Callable
from functools import lru_cache
from io import BytesIO

import numpy as np
from PIL import Image, ImageCms

Conversion = Callable[[Image.Image], Image.Image]

_FLAGS = ImageCms.Flags.BLACKPOINTCOMPENSATION
# The many sRGB profiles differ from each other by this many codes.
_SAME_CODES = 1


@lru_cache(maxsize=4)
def conversion_by(profile: bytes, mode: str) -> Conversion | None:
    """From CMYK, or from RGB that was made of an image of `mode`, to sRGB.

    None if the profile is sRGB already, or is broken or for another mode, as viewers ignore those.
    """
    try:
        source = ImageCms.ImageCmsProfile(BytesIO(profile))
        if source.profile.xcolor_space == "GRAY":
            return _from_gray(source) if Image.getmodebase(mode) == "L" else None
        convert = _transform(source, "CMYK" if mode == "CMYK" else "RGB", _FLAGS)
    except (ImageCms.PyCMSError, OSError, ValueError):
        return None
    if mode == "CMYK":
        return convert
    lattice = np.mgrid[0:256:15, 0:256:15, 0:256:15].reshape(3, 1, -1).transpose(1, 2, 0)
    converted = np.asarray(convert(Image.fromarray(lattice.astype(np.uint8))))
    return convert if np.abs(converted - lattice).max() > _SAME_CODES else None


def _from_gray(source: ImageCms.ImageCmsProfile) -> Conversion | None:
    # The optimised transform has too few steps for dark grays, so a table is made without it.
    convert = _transform(source, "L", _FLAGS | ImageCms.Flags.NOOPTIMIZE)
    ramp = np.arange(256, dtype=np.uint8)
    codes = np.asarray(convert(Image.fromarray(ramp[None])), int)[0, :, 1]
    if np.abs(codes - ramp).max() <= _SAME_CODES:
        return None
    return lambda image: image.point(codes.tolist() * 3)


def _transform(source: ImageCms.ImageCmsProfile, mode: str, flags: ImageCms.Flags) -> Conversion:
    srgb = ImageCms.createProfile("sRGB")
    return ImageCms.buildTransform(source, srgb, mode, "RGB", flags=flags).apply
