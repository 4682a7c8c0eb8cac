"""The error that the command prints as one line before it exits with 2."""


class ZonelightError(Exception):
    """Something that the user can put right. The message says where, what, and what would do."""
