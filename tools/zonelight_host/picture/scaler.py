"""Turns decoded frames into sRGB pixels and pictures, as a player shows them."""

import struct

import av
import numpy as np
from av.video.reformatter import VideoReformatter
from numpy.typing import NDArray

from zonelight_host.picture.raster import DEFAULT_ASPECT, HEIGHT_PX, WIDTH_PX, Picture, fitted_box


class Scaler:
    """Converts one file's frames to RGB by their colour matrix and range, upright, over black."""

    def __init__(self) -> None:
        self._to_size = VideoReformatter()
        self._to_rgb = VideoReformatter()
        self._turn: tuple[bool, int, int] | None = None

    def upright_size(self, image: av.VideoFrame) -> tuple[int, int]:
        sideways, _, _ = self._turn_of(image)
        return (image.height, image.width) if sideways else (image.width, image.height)

    def display_aspect(self, image: av.VideoFrame, sample_aspect: float = 1.0) -> float:
        """Width over height as shown, for stored pixels whose own shape is `sample_aspect`."""
        sideways, _, _ = self._turn_of(image)
        stored = image.width * sample_aspect / image.height
        return 1 / stored if sideways else stored

    def picture(
        self,
        image: av.VideoFrame,
        duration_s: float,
        panel_aspect: float | None = DEFAULT_ASPECT,
        sample_aspect: float = 1.0,
    ) -> Picture:
        """Fitted with bars into a panel of `panel_aspect`, or stretched if that is None."""
        shown = self.display_aspect(image, sample_aspect)
        left, top, width, height = fitted_box(shown, panel_aspect or shown)
        pixels = np.zeros((HEIGHT_PX, WIDTH_PX, 3), np.uint8)
        pixels[top : top + height, left : left + width] = self.pixels(image, width, height)
        return Picture(pixels, duration_s)

    def pixels(self, image: av.VideoFrame, width_px: int, height_px: int) -> NDArray[np.uint8]:
        sideways, step_down, step_across = self._turn_of(image)
        if sideways:
            pixels = self._scaled(image, height_px, width_px).swapaxes(0, 1)
        else:
            pixels = self._scaled(image, width_px, height_px)
        return np.array(pixels[::step_down, ::step_across], dtype=np.uint8, order="C")

    def _turn_of(self, image: av.VideoFrame) -> tuple[bool, int, int]:
        # Read once, as side data ties a frame into a cycle that only a collection frees.
        if self._turn is None:
            matrix = image.side_data.get("DISPLAYMATRIX")
            a, b, _, c, d = struct.unpack_from("5i", bytes(matrix)) if matrix else (1, 0, 0, 0, 1)
            sideways = abs(b) > abs(a)
            down, across = (b, c) if sideways else (d, a)
            self._turn = sideways, -1 if down < 0 else 1, -1 if across < 0 else 1
        return self._turn

    def _scaled(self, image: av.VideoFrame, width_px: int, height_px: int) -> NDArray[np.uint8]:
        if image.format.has_palette or any(part.is_alpha for part in image.format.components):
            image = _over_black(image)
        # Going straight to packed RGB takes a shortcut that halves the colour resolution and
        # darkens the picture by a code or two. Planar RGB does not.
        planar = self._to_size.reformat(
            image,
            width_px,
            height_px,
            "gbrp",
            interpolation="BILINEAR",
            src_color_range=image.color_range,
        )
        packed = self._to_rgb.reformat(planar, format="rgb24")
        return np.asarray(packed.to_ndarray(), dtype=np.uint8)


def _over_black(image: av.VideoFrame) -> av.VideoFrame:
    rgba = image.reformat(format="rgba", src_color_range=image.color_range).to_ndarray()
    shown = (rgba[..., :3] * rgba[..., 3:].astype(np.uint16) + 127) // 255
    return av.VideoFrame.from_ndarray(shown.astype(np.uint8), format="rgb24")
