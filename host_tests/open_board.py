"""A virtual board whose controller a test can reach."""

from zonelight_host.sim.virtual import VirtualBoard


class OpenBoard(VirtualBoard):
    def _run(self, runtime):
        module = runtime.load("zonelight.controller")
        board = self

        class Kept(module.Controller):
            def __init__(self, *arguments, **keywords):
                board.controller = self
                super().__init__(*arguments, **keywords)

        module.Controller = Kept
        super()._run(runtime)
