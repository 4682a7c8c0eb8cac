"""The bring-up tools, with an RP2040's heap and buses."""

import pytest

from rigs import Running
from zonelight_host.bench.boards import of_size
from zonelight_host.board import load_board
from zonelight_host.cli import main
from zonelight_host.deploy.build import compiled_files
from zonelight_host.models.scaler import Transfer
from zonelight_host.sim.emulator import EmulatedPico

pytestmark = pytest.mark.emulator


@pytest.fixture
def pico(request, monkeypatch):
    board = load_board(request.param)
    running = Running(EmulatedPico(board, files=compiled_files(board)))
    monkeypatch.setattr("zonelight_host.cli.bringup.connect", lambda _: running.client)
    return running


@pytest.mark.parametrize("pico", ["tv-msl2164", "tv-msl3162"], indirect=True)
def test_registers_are_dumped_and_an_eeprom_byte_is_written(pico, capsys):
    assert main(["registers", "1"]) == 0
    assert "SLEEP=0" in capsys.readouterr().out
    assert main(["eeprom", "--chip", "1", "--yes", "PHDLY3=7"]) == 0
    assert [value for _, value in pico.rig.chips[1].eeprom_writes] == [7]
    assert pico.rig.charge_mas() == 0


@pytest.mark.parametrize("pico", ["panel-msl3086"], indirect=True)
def test_probe_finds_an_i2c_chip_and_a_pattern_shows(pico, capsys):
    assert main(["probe", "--yes"]) == 0
    assert "0x50" in capsys.readouterr().out
    pico.client.command("pattern", kind="flat", level=13107)
    pico.board.run_for(0.04)
    assert pico.rig.level_light() == pytest.approx([0.2], abs=1e-3)


@pytest.mark.timeout(1800)
def test_a_pattern_lights_the_last_zone_of_the_longest_chain():
    board = of_size("MSL2164", 32, 32)
    pico = EmulatedPico(board, files=compiled_files(board))
    pico.run_for(3)
    client = pico.client()
    selects = [each["csb"] for each in client.command("hardware")["spi"]]
    assert sorted(selects) == sorted({chip.csb for chip in board.file.chips})
    reply = client.command("pattern", kind="one", index=1023, level=65535)
    pico.run_for(0.1)
    assert reply["strings"] == [[63, 15]]
    assert list(pico.rig.level_light().nonzero()[0]) == [1023]


def test_sniff_samples_the_clock_hands_over_a_transfer_and_gives_the_pins_back():
    board = load_board("tv-scaler")
    pico = EmulatedPico(board, files=compiled_files(board))
    client = pico.client()
    pico.run_for(0.3)
    client.command("sniff", step="start", sck=10, data=12, cs=13)
    sent = Transfer(bytes(range(256)) * 3, mode=2, sck_hz=8e6)
    pico.rig.scaler.send(sent)
    pico.run_for(0.005)
    assert client.command("sniff", step="clock") == {"idles_high": True, "samples": "ff" * 128}
    client.command("sniff", step="listen", mode=2)
    pico.rig.scaler.send(sent)
    pico.run_for(0.005)
    pieces = [client.command("sniff", step="read", offset=at)["piece"] for at in (0, 700)]
    assert "".join(pieces) == sent.data.hex()
    client.command("sniff", step="stop")
    pico.rig.scaler.show([0x8000] * 128)
    pico.run_for(0.05)
    assert client.status()["scaler"]["good"] >= 2
