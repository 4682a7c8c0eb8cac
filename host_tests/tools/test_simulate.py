import json
import shutil
import subprocess

import pytest
from PIL import Image

from zonelight_host.board import load_board
from zonelight_host.cli import main
from zonelight_host.sim.injection import Injection
from zonelight_host.simulate import simulate


@pytest.fixture
def white(tmp_path):
    Image.new("RGB", (64, 36), "white").save(path := tmp_path / "white.png")
    return path


def report_in(folder):
    return json.loads((folder / "report.json").read_text())


def test_with_no_media_the_test_scene_plays_and_the_report_is_named(tmp_path, capsys):
    assert main(["simulate", "tv-msl2164", "--out", str(tmp_path)]) == 0
    assert f"Report: {tmp_path / 'report.html'}" in capsys.readouterr().out
    report = report_in(tmp_path)
    assert report["frames"]["shown"] == report["frames"]["sent"] > 100
    assert len(set(report["series"]["power"])) > 20


def test_options_may_stand_between_the_board_and_its_media(white, tmp_path):
    arguments = ["tv-msl2164", "--seconds", "0.1", white, "--out", tmp_path, white]
    assert main(["simulate", *map(str, arguments)]) == 0
    assert report_in(tmp_path)["media"] == ["white.png"] * 2


def test_the_report_has_the_light_of_the_models_and_not_the_levels_sent(
    board_file, white, tmp_path
):
    board = load_board(board_file(add="[light]\nbrightness = 0.5\n"))
    simulate(board, [white], tmp_path, still_s=0.2, injections=[Injection("open", 2, 5)])
    report = report_in(tmp_path)
    assert report["series"]["power"] == pytest.approx([0.5 * 127 / 128], abs=3e-4)
    assert [(fault["kind"], fault["zone"]) for fault in report["faults"]] == [("open", 37)]


def test_a_slow_refresh_drops_frames_and_the_report_says_so(tv, white, tmp_path):
    simulate(tv, [white], tmp_path, still_s=1, pan=True, vsync_hz=20)
    frames = report_in(tmp_path)["frames"]
    assert frames["dropped"] == 30 - frames["shown"] == pytest.approx(10, abs=2)


@pytest.mark.skipif(not shutil.which("sigrok-cli"), reason="sigrok-cli is not installed")
@pytest.mark.parametrize("mode", range(4))
def test_sigrok_reads_from_the_trace_what_the_models_received(board_file, bunny, tmp_path, mode):
    board = load_board(board_file(("miso = 4", f"miso = 4\nmode = {mode}")))
    media = [bunny] if mode == 1 else []
    simulate(board, media, tmp_path, injections=[Injection("open", 2, 5)])
    decoder = f"spi:clk=SCK:mosi=MOSI:miso=MISO:cs=CSB:cpol={mode >> 1}:cpha={mode & 1}"

    def decoded(line):
        command = [
            "sigrok-cli",
            "-i",
            tmp_path / "trace.vcd",
            "-P",
            decoder,
            "-A",
            f"spi={line}-transfer",
        ]
        text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        return [bytes.fromhex(row.partition(":")[2]) for row in text.splitlines()]

    rows = (tmp_path / "received.txt").read_text().splitlines()[1:]
    received = [bytes.fromhex(row.split(maxsplit=2)[2]) for row in rows]
    assert decoded("mosi") == received
    assert sum(len(data) == 34 and any(data[2:]) for data in received) >= 8
    if mode == 1:  # chip 2's fault registers: FLTBDRV and STROCFLT, then bit 5 of OCSTAT0
        assert bytes.fromhex("FF FF 82 20 00 00 00") in decoded("miso")
