"""Runs the dither's viper kernels beside their portable twins, on MicroPython too."""

from array import array

from twins import below, words
from zonelight.kernels import portable_dither, viper_dither


def compare(rounds):
    moved = trimmed = 0
    for _ in range(rounds):
        count = 1 + below(12)
        levels = words(count + 1, (300, 2000, 65535)[below(3)])
        places = bytes([below(16) * 16 if below(5) else 1 for _ in range(count)])
        pattern = below(16) * 16, 16 << below(5), 16 << below(5)
        excess, least = below(1000) - 200, below(3) * 1024
        outcomes = []
        for module in (portable_dither, viper_dither):
            out = array("H", [7] * (count + 1))
            result = module.dither(count, levels, out, places, *pattern)
            dithered = out[:]
            rest = module.trim(count, levels, out, excess, least)
            outcomes.append((result, dithered, rest, out))
        assert outcomes[0] == outcomes[1]
        moved += result & 1
        trimmed += rest < excess
    assert 0 < moved < rounds
    assert trimmed
    print("twins agree")
