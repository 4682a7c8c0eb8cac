"""The `zonelight` command and the Python client under it."""
