"""A simulated site that sleeps, with its site file, for the commands that need no cable."""

import re
from pathlib import Path

from twolsra.fleet import Fleet, create_site, read_site
from twolsra.simulation import Simulation
from twolsra.simulation._rehearsal import enrol_simulation


class Remote:
    """`messages` has each mote and message that a program was given."""

    def __init__(self, folder, network, *, interval=60, sleep=True, radio="espnow", **options):
        self.path = Path(folder, "site.toml")
        kind = {"radio": "sx1262", "region": "eu868"} if radio == "lora" else {"radio": radio}
        site = create_site(self.path, **kind, interval=interval, sleep=sleep)
        self.sim = Simulation(
            network, key=site.key, radio=radio, interval=interval, sleep=sleep, **options
        )
        enrol_simulation(self.path, self.sim)
        self.messages = []
        self.sim.on_message = lambda *message: self.messages.append(message)
        self.sensors = self.sim.send_readings()

    def fleet(self, progress=None):
        return Fleet(read_site(self.path), self.sim.transport(), progress=progress)

    def edit(self, **settings):
        text = self.path.read_text()
        for name, value in settings.items():
            text, count = re.subn(rf"(?m)^{name} = \S+( [a-z]+\")?", f"{name} = {value}", text)
            assert count == 1, name
        self.path.write_text(text)

    def program(self, text, name="sensing.py"):
        (path := self.path.with_name(name)).write_text(text)
        return path

    def programs(self):
        return {mote: self.sim._board(mote).program for mote in self.sim.network.ids}
