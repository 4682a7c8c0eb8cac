"""Lossless clips with chosen colour tags. The formulas are those of the ITU's recommendations."""

from fractions import Fraction

import av
import numpy as np

BT709, UNTAGGED, BT601, BT2020 = 1, 2, 6, 9
PQ, HLG = 16, 18
LIMITED, FULL = 1, 2
_RED_AND_BLUE = {BT709: (0.2126, 0.0722), BT601: (0.299, 0.114), BT2020: (0.2627, 0.0593)}


def pq(nits):
    """SMPTE ST 2084, from light to a value of 0 to 1."""
    power = (np.asarray(nits) / 10_000) ** (2610 / 16384)
    return ((3424 / 4096 + 2413 / 128 * power) / (1 + 2392 / 128 * power)) ** (2523 / 32)


def yuv_frame(values, matrix=BT709, bits=8, full_range=False, chroma="420"):
    """From [y, x, colour] values of 0 to 1. The frame has no tags."""
    red, green, blue = np.moveaxis(np.asarray(values, np.float32), -1, 0)
    kr, kb = _RED_AND_BLUE[matrix]
    luma = kr * red + (1 - kr - kb) * green + kb * blue
    step, top = 2 ** (bits - 8), 2**bits - 1
    black, luma_span, chroma_span = (0, top, top) if full_range else np.array([16, 219, 224]) * step
    planes = [black + luma_span * luma]
    for difference in ((blue - luma) / (2 - 2 * kb), (red - luma) / (2 - 2 * kr)):
        if chroma == "420":
            difference = sum(difference[y::2, x::2] for y in (0, 1) for x in (0, 1)) / 4
        planes.append(128 * step + chroma_span * difference)
    name = f"yuv{chroma}p" + (f"{bits}le" if bits > 8 else "")
    frame = av.VideoFrame(luma.shape[1], luma.shape[0], name)
    for plane, samples in zip(frame.planes, planes, strict=True):
        lines = np.frombuffer(plane, np.uint8 if bits == 8 else "<u2").reshape(plane.height, -1)
        lines[:, : plane.width] = np.rint(samples).clip(0, top)
    return frame


def write_clip(path, frames, codec="ffv1", options=None, *, rate=25, sar=1, degrees=0, **tags):
    """`tags` are PyAV's `colorspace`, `color_range`, `color_primaries` and `color_trc`."""
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate, options)
        stream.width, stream.height = frames[0].width, frames[0].height
        stream.pix_fmt = frames[0].format.name
        stream.codec_context.sample_aspect_ratio = Fraction(sar)
        if degrees:
            stream.set_display_rotation(degrees)
        for tagged in (stream.codec_context, *frames):
            for name, value in tags.items():
                setattr(tagged, name, value)
        for index, frame in enumerate(frames):
            frame.pts, frame.time_base = index, 1 / Fraction(rate)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def write_hdr(path, values, transfer=PQ, more=""):
    """Ten bits of BT.2020 in HEVC. `more` is for x265."""
    options = {"preset": "ultrafast", "x265-params": f"log-level=none:lossless=1:pools=1:{more}"}
    tags = {"colorspace": BT2020, "color_primaries": BT2020, "color_trc": transfer}
    return write_clip(path, [yuv_frame(values, BT2020, 10)] * 2, "libx265", options, **tags)


def stripes(colours, width=320, height=180):
    """Upright stripes of equal width. A single number stands for a grey."""
    colours = np.broadcast_to(np.reshape(colours, (len(colours), -1)), (len(colours), 3))
    return np.broadcast_to(colours[np.arange(width) * len(colours) // width], (height, width, 3))


def middles(pixels, count):
    """The colour in the middle of each stripe."""
    return pixels[len(pixels) // 2, (2 * np.arange(count) + 1) * pixels.shape[1] // (2 * count)]
