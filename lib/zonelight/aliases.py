"""The old names of modules that have moved, and the import hook that keeps them working.

Only CPython loads this module. A board has no import hooks, so `zonelight_host.deploy` makes a
small forwarding file for it from each old module in `ON_BOARDS`. Run `make packages` after
changing that part of the table.

    "old.module": "new.module"            the module has moved
    "old.module:Name": "new.module:New"   one of its names was renamed, or has gone elsewhere
    "old.package": ""                     a package that only held other modules of the table

On a board, the second form works only if the old module's own file is gone.
"""

import sys
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from types import CodeType, ModuleType


def _each(old: str, new: str, endings: str) -> dict[str, str]:
    """The entries that share these two beginnings. An ending "a=b" was a, and has become b."""
    pairs = (ending.split("=") for ending in endings.split())
    return {old + pair[0]: new + pair[-1] for pair in pairs}


_LIB, _CHIPS = "zonelight.", "zonelight.chips."
_HOST, _BOARD, _SIM = "zonelight_host.", "zonelight_host.board.", "zonelight_host.sim."
_MODELS, _OLD_MODELS = _HOST + "models.", _SIM + "models."
_BENCH, _SOAK = _HOST + "bench.", _HOST + "soak."
_ARGUMENTS, _OPTIONS = _HOST + "cli.arguments", _HOST + "cli.options"
_COMMAND_GROUPS = "board_files bringup calibrate dim layout live play simulated soak starter status"

ON_BOARDS = {
    # The first release's modules.
    **_each(_LIB, _LIB + "core.", "chipset frames pacer pipeline scheduler settings"),
    **_each(_LIB, _LIB, "commands=link.commands knock=link.resync pio_programs=pio.programs"),
    **_each(_CHIPS + "dm164_", _CHIPS + "dm164.", "layout output timing"),
    **_each(_CHIPS + "msl216x_", _CHIPS + "msl216x.", "map output settings"),
    **_each(_CHIPS + "msl216x_", _CHIPS + "msl216x.", "clocks optimizer protection pwm"),
    **_each(_CHIPS + "msl30xx_", _CHIPS + "msl30xx.", "access dimming faults map output"),
    **_each(_CHIPS + "msl3162_", _CHIPS + "msl3162.", "map output settings"),
    **_each(_LIB + "bringup.", _CHIPS, "chain_probe=dm164.probe spi_probe=msl216x.probe"),
    **_each(_LIB + "bringup.", _LIB + "bringup.", "loan=session request=session"),
    **_each(_LIB + "bringup.", _LIB, "pattern=bringup registers=bringup"),
    "zonelight.chips.strings": "zonelight.chips",
    "zonelight.ports.micropython.sleep": "zonelight.ports.micropython.interrupts",
    "zonelight.bringup.loan:Loan": "zonelight.bringup.session:ToolSession",
    "zonelight.knock:Knock": "zonelight.link.resync:ReplRequest",
    # What an earlier main.py or code.py imports.
    "zonelight.ports.circuitpython.supervisor": "zonelight.supervisor.circuitpython",
    "zonelight.ports.micropython_imports:QuickImports": "zonelight.supervisor.micropython:StartUp",
    "zonelight.ports.micropython_supervisor": "zonelight.supervisor.micropython",
    # The features that an earlier compiled board names.
    **_each(_LIB, _LIB + "features.", "controls dither safety=stream_timeout uart_input"),
    **_each(_LIB, _LIB, "fault_policies=faults.policies inputs=link"),
}

MOVED = ON_BOARDS | {
    # The rest of the library.
    **_each(_LIB, _LIB + "core.", "packed_board saved_file store"),
    **_each(_LIB, _LIB + "faults.", "absent_chips=missing_chips silent_chips=missing_chips"),
    **_each(_LIB, _LIB + "faults.", "bad_strings=strings fault_catcher=monitor fault_log=log heat"),
    **_each(_LIB, _LIB + "features.", "control_inputs=controls fade=stream_fade"),
    **_each(_LIB, _LIB + "link.", "adalight sifter=resync"),
    **_each(_LIB + "sync.", _LIB + "pio.", "choice=waveform program=sync waveform"),
    **_each(_CHIPS, _CHIPS, "dm164_search=dm164.search msl3162_core=msl3162.core"),
    **_each(_LIB + "interfaces:", _CHIPS + "output:", "ChainOutput=Output Output"),
    "zonelight.bad_strings:MadeUpLight": "zonelight.faults.strings:Compensation",
    "zonelight.ports.micropython_recovery": "zonelight.supervisor.recovery",
    "zonelight.sifter:Sifter": "zonelight.link.resync:Resync",
    "zonelight.sync.modes:FLICKER_HZ": "zonelight.sync:FLICKER_HZ",
    "zonelight.sync.modes:MOST_MSL30XX_DELAY_US": "zonelight.chips.msl30xx.phases:MOST_DELAY_US",
    "zonelight.sync.phases": "zonelight.chips.phases",
    "zonelight.viper_types": "zonelight.kernels.viper_types",
    # The host's tools.
    **_each(_HOST, _HOST + "deploy.", "bootsel build build_circuitpython circuitpy"),
    **_each(_HOST, _HOST + "deploy.", "flash mip sim.image=image stripping"),
    **_each(_HOST, _HOST + "play.", "dim level_file playback progress"),
    **_each(_HOST, _HOST + "text.", "sheet sheet_zones table text_file zone_names"),
    **_each(_HOST, _HOST + "transport.", "drives mpremote_calls serial_wire"),
    **_each(_HOST, _HOST, "circuitpython_ports=transport.serial_wire simulate=report.simulate"),
    **_each(_HOST, _HOST, "status_text=status.text status_words=status zone_view=status.zone_view"),
    **_each(_HOST + "status_words.", _HOST + "status.", "settings=text sync"),
    **_each(_BENCH, _BENCH, "on_board_door=on_board_eval_hook sync_trials=sync"),
    **_each(_SOAK, _SOAK, "judge=checker judge:Judge=checker:Checker"),
    **_each(_SOAK, _SOAK, "mischief=injector mischief:Mischief=injector:Injector"),
    **_each(_ARGUMENTS + ":", _OPTIONS + ":", "add_board add_json add_out add_port between"),
    **_each(_ARGUMENTS + ".", _HOST + "cli.", "media=options simulated=options"),
    **{
        f"{_ARGUMENTS}.{name}:declare": f"zonelight_host.cli.parser:_declare_{name}"
        for name in _COMMAND_GROUPS.split()
    },
    "zonelight_host.bench.sync_trials:UPSETS": "zonelight_host.bench.sync:DISTURBANCES",
    "zonelight_host.build:marked_source_files": "zonelight_host.deploy.build:source_files",
    "zonelight_host.calibration.currents": "zonelight_host.calibration.plan",
    "zonelight_host.cli.arguments:Command": "zonelight_host.cli.parser:_AddCommand",
    "zonelight_host.picture.decoder:Scaler": "zonelight_host.picture.scaler:Scaler",
    "zonelight_host.picture.hurry:Hurry": "zonelight_host.picture.frame_skipper:FrameSkipper",
    "zonelight_host.status_words.dither:status_lines": "zonelight_host.status.text:dither_lines",
    "zonelight_host.status_words.health:status_lines": "zonelight_host.status.faults:health_lines",
    "zonelight_host.status_words.inputs:status_lines": "zonelight_host.status.text:input_lines",
    "zonelight_host.status_words.standalone:status_lines": "zonelight_host.status.text:state_lines",
    # The board file.
    **_each(_BOARD, _BOARD, "chain=families.dm164.section messages=fields system_clock=fields"),
    **_each(_BOARD + "families.msl216x_", _BOARD + "families.msl216x.", "keys setup"),
    **_each(_BOARD + "features.faults_", _BOARD + "features.", "budget=faults sensor=faults"),
    **_each(_HOST + "bringup.probe:", _BOARD + "families.msl216x.probe:", "Select SpiChip"),
    _BOARD + "features.faults_budget:check": _BOARD + "features.faults:check_budget",
    _BOARD + "features.faults_budget:most_lit": _BOARD + "families.dm164.section:most_lit",
    _BOARD + "features.sync_modes": _BOARD + "features.sync_limits",
    _HOST + "bringup.chain_probe": _BOARD + "families.dm164.probe",
    # The chip models.
    **_each(_OLD_MODELS, _MODELS, "breach fault_sites i2c_port interface tca9548a"),
    **_each(_OLD_MODELS, _MODELS, "charge=register_chip upsets=register_chip"),
    **_each(_OLD_MODELS, _MODELS, "dm164=dm164.chip dm164_gck=dm164.pwm msl216x=msl216x.chip"),
    **_each(_OLD_MODELS, _MODELS, "msl30xx=msl30xx.chip msl3162=msl3162.chip"),
    **_each(_OLD_MODELS + "dm164_", _MODELS + "dm164.", "chain dout layout light pwm timing"),
    **_each(_OLD_MODELS + "msl216x_", _MODELS + "msl216x.", "controls eeprom engine faults"),
    **_each(_OLD_MODELS + "msl216x_", _MODELS + "msl216x.", "pulses registers spi sync"),
    **_each(_OLD_MODELS + "msl30xx_", _MODELS + "msl30xx.", "dimming faults registers"),
    **_each(_OLD_MODELS + "msl3162_", _MODELS + "msl3162.", "eeprom port=chip registers"),
    _OLD_MODELS + "interface:TakesSync": _MODELS + "interface:ChipModel",
    _OLD_MODELS + "msl3162_port:MSL3162Port": _MODELS + "msl3162.chip:MSL3162Model",
    _OLD_MODELS + "upsets:Upsets": _MODELS + "register_chip:RegisterChip",
    "zonelight_host.sim.chained_chip": "zonelight_host.models.dm164.chained_chip",
    "zonelight_host.sim.models": "",
    # The rest of the simulator.
    **_each(_SIM, _SIM + "rig.", "chain_wires clock_wires i2c_wires video_signal video_source"),
    **_each(_SIM, _SIM + "rig.", "clock_limits=clock_periods clock_periods clock_pins clock_plan"),
    **_each(_SIM, _SIM + "rig.", "edge_record injection light_meter lock_meter probe trace"),
    **_each(_SIM, _SIM + "pio.", "clock_meter=stepper virtual_dma=dma virtual_ram=ram"),
    **_each(_SIM + "pio_", _SIM + "pio.", "block leaps=loops loops machine pins registers stepper"),
    **_each(_SIM + "pio_", _SIM + "pio.", "leaps:Leap=loops:Checkpoint pins:Rhythm=pins:Periodic"),
    **_each(
        _SIM + "pio_block:",
        _SIM + "pio.registers:",
        "CLKDIV CTRL EXECCTRL FSTAT INPUT_SYNC_BYPASS INSTR INSTR_MEM0 IRQ PINCTRL RXF0 SHIFTCTRL "
        "SM0 SM_STRIDE TXF0",
    ),
    **_each(_SIM + "virtual_", _SIM + "mcu.", "analog flash i2c pwm_input spi system uart"),
    **_each(_SIM, _SIM + "mcu.", "timeline virtual_mcu=rp2040"),
    **_each(_SIM + "emulator.", _SIM + "emulator.", "chain=pio i2c=wiring pio0_alone=pio_alone"),
    **_each(_SIM, _SIM + "runtimes.micropython.", "runtime stubs"),
    **_each(
        _SIM + "stubs.",
        _SIM + "runtimes.micropython.stubs.",
        "machine micropython os rp2 select sys time uctypes",
    ),
    **_each(
        _SIM + "circuitpython.",
        _SIM + "runtimes.circuitpython.",
        "background core pio_rules runtime stubs stubs.analogio stubs.board stubs.busio "
        "stubs.digitalio stubs.gc stubs.memorymap stubs.microcontroller stubs.micropython "
        "stubs.os stubs.pwmio stubs.rp2pio stubs.time stubs.traceback stubs.usb_cdc stubs.watchdog "
        "pio_rules:Seat=pio_rules:Slot pio_rules:Seats=pio_rules:Slots",
    ),
    "zonelight_host.sim.circuitpython": "",
    "zonelight_host.sim.circuitpython.board": "zonelight_host.sim.circuitpython_board",
    "zonelight_host.sim.clock_plan:Stretch": "zonelight_host.sim.rig.clock_plan:Segment",
}


@cache
def moved_names(old: str) -> dict[str, list[str]]:
    """The new module and the new name of each name that the table lists for an old module."""
    return {
        key.removeprefix(f"{old}:"): new.split(":")
        for key, new in MOVED.items()
        if key.startswith(f"{old}:")
    }


def _add_moved_names(module: ModuleType, old: str) -> None:
    """Each is imported on first use, because it may be in a module that imports this one."""
    names, earlier = moved_names(old), vars(module).get("__getattr__")

    def find(name: str) -> object:
        if name in names:
            home, new_name = names[name]
            return getattr(import_module(home), new_name)
        if earlier:
            return earlier(name)
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    if names:
        vars(module)["__getattr__"] = find


class _MovedLoader(SourceFileLoader):
    """Gives a moved module itself under the old name, so `isinstance` and patching work.

    A module that is still in its place is loaded as usual. Both get the names that have left them.
    """

    def exec_module(self, module: ModuleType) -> None:
        if new := MOVED.get(self.name):
            # CPython returns what it finds in sys.modules once a module has been run.
            module = sys.modules[self.name] = import_module(new)
        elif self.path:
            super().exec_module(module)
        _add_moved_names(module, self.name)

    def get_code(self, fullname: str) -> CodeType | None:
        """`python -m` runs this."""
        return SourceFileLoader(fullname, self.path).get_code(fullname) if self.path else None


class AliasFinder:
    """It must be first in `sys.meta_path`, or a moved package's modules would be loaded twice."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith("zonelight"):
            return None
        if new := MOVED.get(name):
            spec = find_spec(new)
            return spec and ModuleSpec(name, _MovedLoader(name, spec.origin or ""))
        if new is None:
            if not moved_names(name):
                return None
            if (spec := PathFinder.find_spec(name, path)) and spec.origin:
                spec.loader = _MovedLoader(name, spec.origin)
                return spec
        return ModuleSpec(name, _MovedLoader(name, ""), is_package=True)


sys.meta_path.insert(0, AliasFinder())
