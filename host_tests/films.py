"""Films whose frames can be told apart, and a virtual board that a command can reach."""

import contextlib
import threading
from fractions import Fraction

import av
import numpy as np

from zonelight_host.sim.server import Server
from zonelight_host.sim.virtual import VirtualBoard


def linear(codes):
    values = np.asarray(codes) / 255
    return np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)


def write_film(path, frames, times_ms, click_s=None, sample_aspect=1):
    """Lossless H.264. With `click_s` it has AAC sound, which is silent until then."""
    with av.open(str(path), "w") as film:
        rate_hz = Fraction(1000 * (len(times_ms) - 1), int(times_ms[-1] - times_ms[0]))
        video = film.add_stream("libx264rgb", rate_hz, {"qp": "0", "g": "8", "preset": "ultrafast"})
        video.height, video.width, _ = frames[0].shape
        video.pix_fmt = "rgb24"
        video.codec_context.time_base = Fraction(1, 1000)
        video.codec_context.sample_aspect_ratio = Fraction(sample_aspect)
        if click_s is not None:
            sound = film.add_stream("aac", 8000, layout="mono")
            seconds = np.arange(times_ms[-1] * 8) / 8000
            wave = np.cos(seconds * 6000) * (seconds >= click_s) / 2
            samples = av.AudioFrame.from_ndarray(wave[None].astype(np.float32), "fltp", "mono")
            samples.sample_rate, samples.pts = 8000, 0
            film.mux([*sound.encode(samples), *sound.encode()])
        for pixels, time_ms in zip(frames, times_ms, strict=True):
            frame = av.VideoFrame.from_ndarray(pixels, format="rgb24")
            frame.pts, frame.time_base = int(time_ms), Fraction(1, 1000)
            film.mux(video.encode(frame))
        film.mux(video.encode())
    return path


def grey_film(path, codes, frame_ms, size=(64, 36), **more):
    frames = [np.full((size[1], size[0], 3), code, np.uint8) for code in codes]
    return write_film(path, frames, [n * frame_ms for n in range(len(frames))], **more)


@contextlib.contextmanager
def serving(board):
    """A server in a thread, which `stop` ends early. Its `light` is that of each zone."""
    with VirtualBoard(board) as virtual:
        server, stopped = Server(virtual, 0), threading.Event()
        server.light = np.zeros(1)

        def run():
            while not stopped.is_set():
                server.step()
                server.light = virtual.rig.level_light()
            server.close()

        thread = threading.Thread(target=run)
        server.stop = lambda: (stopped.set(), thread.join())
        thread.start()
        try:
            yield server
        finally:
            server.stop()
