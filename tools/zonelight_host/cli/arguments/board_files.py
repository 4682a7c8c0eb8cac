"""Arguments of the commands that take a board file."""

from zonelight_host.cli.arguments import Command, add_board, add_out, add_port


def declare(command: Command) -> None:
    command("board_files", "boards", "list the shipped boards")
    command("board_files", "check", "validate a board file and print its wiring", add_board)
    command("board_files", "build", "write a board's file system as a folder", add_board, add_out)
    command("board_files", "flash", "install the firmware on a Pico", add_board, add_port)
