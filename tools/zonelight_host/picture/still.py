"""Reads a photograph as a viewer shows it: upright, over black, in 8 bits of RGB."""

import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image

from zonelight_host.picture.files import MOST_PIXELS, open_file, refusal, too_many_pixels
from zonelight_host.picture.raster import WIDTH_PX

MOST_STILL_MIB = 1024

_FORMATS = ("PNG", "JPEG", "GIF", "BMP", "TIFF", "WEBP", "PPM", "AVIF", "JPEG2000", "QOI")
_DAMAGE = (
    OSError,
    ValueError,
    SyntaxError,
    EOFError,
    LookupError,
    TypeError,
    RuntimeError,
    struct.error,
)
_MOTION_JPEG = (".mjpeg", ".mjpg")
_HAS_PAGES = ("TIFF", "MPO")  # what follows the first is a preview, a depth map or a layer
_TURNS = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}
# A pan shows a part of the picture, at up to twice the panel's detail.
_ENOUGH_PX = 4 * WIDTH_PX


def is_still(path: Path) -> bool:
    """By its header alone. Raises ZonelightError for one that is too large."""
    with _opened(path) as image:
        return image is not None


def read_still(path: Path) -> NDArray[np.uint8]:
    with _opened(path) as image:
        if image is None:
            raise refusal(path, "is not an image of a known format, or is damaged")
        image.draft(None, (_ENOUGH_PX, _ENOUGH_PX))
        image.load()
        # Read after loading, by when Pillow has turned a TIFF and removed its tag.
        turn = _turn(image)
        flat = _over_black(_in_8_bits(image))
        return np.asarray(flat if turn is None else flat.transpose(turn))


@contextmanager
def _opened(path: Path) -> Iterator[Image.Image | None]:
    with open_file(path) as file, warnings.catch_warnings(action="ignore"):
        head, size_bytes = file.read(12), file.seek(0, 2)
        # Pillow reads these two whole, before it tells their size.
        if head[8:] in (b"WEBP", b"avif") and size_bytes > MOST_STILL_MIB << 20:
            raise refusal(path, f"is over {MOST_STILL_MIB} MiB, too large for an image")
        file.seek(0)
        Image.init()
        formats = [name for name in _FORMATS if name in Image.OPEN]
        if path.suffix.lower() == ".tga":  # which has no signature
            formats.append("TGA")
        try:
            image = Image.open(file, formats=formats)
            if image.width * image.height > MOST_PIXELS:
                raise too_many_pixels(path, image.size)
            moves = image.format not in _HAS_PAGES and getattr(image, "is_animated", False)
        except Image.DecompressionBombError:
            raise too_many_pixels(path) from None
        except _DAMAGE:
            moves = True  # FFmpeg may know it
        else:
            if moves and image.format == "WEBP":
                raise refusal(path, "is an animated WebP; save it as a GIF, an APNG or a video")
        if moves or path.suffix.lower() in _MOTION_JPEG:
            yield None
            return
        if size_bytes > MOST_STILL_MIB << 20:
            raise refusal(path, f"is over {MOST_STILL_MIB} MiB, too large for an image")
        try:
            yield image
        except _DAMAGE:
            raise refusal(path, "gives no picture: it is cut short or damaged") from None


def _turn(image: Image.Image) -> Image.Transpose | None:
    try:
        return _TURNS.get(image.getexif().get(ExifTags.Base.Orientation, 1))
    except _DAMAGE:
        return None


def _in_8_bits(image: Image.Image) -> Image.Image:
    """Pillow's own conversion clips deep gray at 255, where it should scale it."""
    if image.mode[0] not in "IF":
        return image
    deep = np.asarray(image)
    codes = np.nan_to_num(deep * np.float32(255 if image.mode == "F" else 255 / 65535))
    if isinstance(clear := image.info.get("transparency"), int):
        codes[deep == clear] = 0
    return Image.fromarray(np.rint(codes.clip(0, 255)).astype(np.uint8))


def _over_black(image: Image.Image) -> Image.Image:
    if not image.has_transparency_data:
        return image.convert("RGB")
    flat, with_alpha = Image.new("RGB", image.size), image.convert("RGBA")
    flat.paste(with_alpha, mask=with_alpha)
    return flat
