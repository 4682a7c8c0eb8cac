"""Zonelight: firmware that makes an RP2040 an LCD backlight controller."""

VERSION = "0.1.0"
