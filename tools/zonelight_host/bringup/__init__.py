"""The host's side of the bring-up tools: probe, registers, pattern and eeprom."""
