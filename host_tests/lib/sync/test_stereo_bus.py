"""The change of eyes is a write from VSYNC's interrupt, on the bus that fault reads use."""

import numpy as np
import pytest

from rigs import ideal_counts
from zonelight_host.stereo import send_pair

FRAME_S = 1 / 120
EYES = (16384, 49152)


def watch_reads(running):
    """A list that gains the time of each byte at the read rate."""
    times_ns, exchange = [], running.rig.spi_byte

    def spi_byte(bus, start_ns, mosi, sck_hz, mode):
        if sck_hz <= 5e6:
            times_ns.append(start_ns)
        return exchange(bus, start_ns, mosi, sck_hz, mode)

    running.rig.spi_byte = spi_byte
    return times_ns


@pytest.mark.parametrize("lead_us", [30, 60])
def test_a_vsync_in_a_fault_read_changes_eyes_after_it_and_spoils_neither(start, lead_us):
    running = start()
    running.rig.set_video(120, hsync=False)
    began_ns = running.board.now_ns

    def run_to(frames):
        running.board.run_for(frames * FRAME_S - (running.board.now_ns - began_ns) / 1e9)
        return running.counts()[:112]  # the last chip is to be hot, and so dark

    run_to(12)
    running.client.set(stereo=1)
    send_pair(running.client, *(np.full(128, level) for level in EYES))
    before = [run_to(frames + 0.25) for frames in (28, 29)]
    run_to(30 - lead_us / 1e6 / FRAME_S)
    reads_ns = watch_reads(running)
    running.rig.inject("overheat", 7)
    after = [run_to(frames + 0.25) for frames in (30, 31)]
    assert reads_ns[0] < began_ns + 30e9 * FRAME_S < reads_ns[8 * 7 - 1]
    assert sorted(counts[0] for counts in before) == pytest.approx(ideal_counts(EYES), abs=1)
    assert np.array_equal(after, before)
    assert running.faults() == {("unexplained", None, None, None, True)}
