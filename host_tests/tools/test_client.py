from types import SimpleNamespace

import numpy as np
import pytest

from rigs import packet
from zonelight_host.errors import ZonelightError
from zonelight_host.transport.serial_wire import SerialWire, find_port


@pytest.mark.parametrize(
    "levels",
    [np.zeros((16, 8), int), np.full(128, 0.5), np.full(128, -1), np.full(128, 65536)],
    ids=["transposed", "fractions", "negative", "too large"],
)
def test_levels_that_would_be_misread_are_refused(start, levels):
    with pytest.raises(ValueError, match="levels"):
        start().client.send_frame(levels)


def test_settings_may_be_numpy_numbers(start):
    settings = start().client.set(brightness=np.float32(0.5), sleep=np.int64(0))
    assert (settings["brightness"], settings["sleep"]) == (0.5, 0)


def test_a_reply_left_for_another_client_is_not_taken_as_the_answer(start):
    running = start()
    running.board.mcu.to_host += packet(b'{"error": "stale"}', kind=3, tag=running.client._tag)
    assert running.client.status()["name"] == "tv-msl2164"


@pytest.mark.parametrize(("on", "off"), [(True, False), ("on", "off"), (1, 0)])
def test_a_switch_is_set_by_a_truth_value_a_word_or_a_number(start, on, off):
    client = start().client
    assert [client.set(sleep=value)["sleep"] for value in (on, off)] == [1, 0]


def plug_in(monkeypatch, *ids):
    ports = [
        SimpleNamespace(device=f"COM{n}", vid=vid, pid=pid) for n, (vid, pid) in enumerate(ids)
    ]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)


def test_the_pico_is_found_among_other_ports(monkeypatch):
    plug_in(monkeypatch, (None, None), (0x2E8A, 0x000C), (0x2E8A, 0x0005), (0x0403, 0x6001))
    assert find_port() == "COM2"


def test_two_picos_are_not_chosen_between(monkeypatch):
    plug_in(monkeypatch, (0x2E8A, 5), (0x2E8A, 5))
    with pytest.raises(ZonelightError, match=r"several boards found \(COM0, COM1\)"):
        find_port()


def test_a_uart_is_opened_at_the_rate_asked_for():
    assert SerialWire("loop://")._serial.baudrate == 115_200
    assert SerialWire("loop://", baud=460_800)._serial.baudrate == 460_800


def test_a_packet_that_the_format_cannot_hold_is_refused(start):
    with pytest.raises(ValueError, match="65535 bytes at most"):
        start().client.send_packet(9, bytes(0x10000))
