"""[module]. The GPIO that a Pico and a Pico W keep are from the Pico SDK's board headers."""

import tomllib

import pytest
import tomlkit

from zonelight_host.board.compiler import compile_board
from zonelight_host.board.fields import BoardError
from zonelight_host.board.loader import board_from_text, board_path
from zonelight_host.board.summary import summarise


def board(module=None, name="tv-msl2164", **pins):
    """A shipped board, with these of its [pins] changed, or removed by None."""
    file = tomllib.loads(board_path(name).read_text())
    file["pins"] = {key: gpio for key, gpio in (file["pins"] | pins).items() if gpio is not None}
    return board_from_text(name, tomlkit.dumps(file | ({"module": module} if module else {})))


def test_a_file_that_names_no_module_may_use_any_gpio():
    text = summarise(board(en=25))
    assert "not on a Pico's header" in text
    assert "Module" not in text


def test_naming_the_module_changes_nothing_on_the_board():
    assert compile_board(board({"name": "Pico W"})) == compile_board(board())


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("pico", "Pico"),
        ("Raspberry Pi Pico H", "Pico"),
        ("RPI_PICO_W", "Pico W"),
        (" pico-w ", "Pico W"),
        ("Pico WH", "Pico W"),
    ],
)
def test_a_picos_name_is_known_in_its_usual_spellings(written, name):
    assert f"{name} pin 4 " in summarise(board({"name": written}))


@pytest.mark.parametrize("gpio", [23, 24, 25, 29])
@pytest.mark.parametrize(("name", "user"), [("Pico", "Pico's"), ("Pico W", "Pico W's radio")])
def test_a_gpio_that_the_module_keeps_is_refused_with_the_free_ones(name, user, gpio):
    free = "0, 1, 6, 10 to 13, 16 to 22, 26 to 28"
    with pytest.raises(BoardError, match=rf"^pins\.en = {gpio} is the {user}.* free: {free}$"):
        board({"name": name}, en=gpio)


@pytest.mark.parametrize(
    "gpios", ["0-15, 29", "GP0 - GP15,29", "0 to 15, 29,", ["0-14", 15, "gpio29"], [*range(16), 29]]
)
def test_another_module_has_just_the_gpio_that_it_lists(gpios):
    module = {"name": "Zero", "gpios": gpios, "taken": 1}
    text = summarise(board(module, en=29))
    assert "GPIO still free: 0, 6, 10 to 13\n" in text
    assert "Pico" not in text
    with pytest.raises(BoardError, match=r"pins\.en = 16 is not in module\.gpios"):
        board(module, en=16)


@pytest.mark.parametrize("name", ["Pico", "Feather"])
def test_a_taken_gpio_is_refused_to_a_bus_too(name):
    with pytest.raises(BoardError, match=r"spi0\.sck = 2 is in module\.taken"):
        board({"name": name, "taken": [2]})


@pytest.mark.parametrize(
    ("module", "message"),
    [
        ("Pico W", r"must be a section; write \[module\]"),
        ({"name": "Pcio W"}, 'is not "Pico" or "Pico W"; for another RP2040 board, add'),
        ({"name": " "}, "names no module"),
        ({"name": "Pico 2 W"}, "has an RP2350; Zonelight needs an RP2040"),
        ({"name": "XIAO RP2350", "gpios": "0-29"}, "has an RP2350"),
        ({"name": "Pimoroni Tiny 2350", "gpios": "0-7"}, "has an RP2350"),
        ({"name": "Pimoroni Pico Plus 2", "gpios": "0-22"}, "has an RP2350"),
        ({"name": "Pico 2MB"}, "for another RP2040 board, add"),
        ({"taken": [0]}, r"module\.name is missing"),
        ({"name": "Pico", "gpios": "0-22"}, r"module\.gpios is for other boards"),
        ({"name": "Zero", "gpios": "0-30"}, 'has "0-30", which is no GPIO'),
        ({"name": "Zero", "gpios": "15-0"}, 'has "15-0", which is no GPIO'),
        ({"name": "Zero", "taken": [-1]}, 'has "-1", which is no GPIO'),
        ({"name": "Zero", "taken": True}, "which is no GPIO"),
    ],
)
def test_a_mistake_is_explained(module, message):
    with pytest.raises(BoardError, match=message):
        board(module)


@pytest.mark.parametrize(
    ("name", "pins", "warnings"),
    [
        ("tv-scaler", {}, []),
        ("rgb-dm164", {"vsync": None}, ["no code of yours may"]),
        ("rgb-dm164", {}, ["no code of yours may", "cannot run on CircuitPython"]),
    ],
)
def test_check_warns_where_the_radio_would_take_pio_that_the_board_needs(name, pins, warnings):
    text = summarise(board({"name": "Pico W"}, name, **pins))
    assert "1 state machine, 6 instruction words and 2 DMA channels" in text
    known = ["no code of yours may", "cannot run on CircuitPython"]
    assert [warning for warning in known if warning in text] == warnings
    assert "Radio" not in summarise(board({"name": "Pico"}, name, **pins))
