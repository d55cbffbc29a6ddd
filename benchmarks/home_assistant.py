"""Does a real Home Assistant show a rehearsal's motes with their units, and a dead one as such?

usage: python benchmarks/home_assistant.py PYTHON

PYTHON is that of an environment of Home Assistant's own, outside this repository:

    uv venv --python 3.13 ../ha && uv pip install --python ../ha homeassistant paho-mqtt

Mosquitto must be on the PATH. It listens on 127.0.0.1 only. Home Assistant loads its MQTT
integration, and nothing that searches the network or calls a cloud.
"""

import getpass
import json
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from measure import table, verdict
from paho.mqtt.publish import single

from twolsra import Network
from twolsra.fleet import change_register, create_site
from twolsra.simulation import Rehearsal

IDS = ["gate", "pear 7", 'row "2"/#{{1}}', "well"]
FIELDS = """
[fields]
temperature = { type = "int16", scale = 0.01, unit = "°C" }
'soil "a" }}' = { type = "uint16", scale = 0.1, unit = "%" }
battery = { type = "uint16", scale = 0.001, unit = "V" }
"""
EXPECTED = {  # unit, device class, and the range of the made-up values
    "temperature": ("°C", "temperature", 17, 19),
    'soil "a" }}': ("%", None, 37, 43),
    "battery": ("V", "voltage", 2.8, 3.2),
}
PATIENCE = 120  # seconds, for each step


@contextmanager
def running(*command: str | Path, log: Path) -> Iterator["subprocess.Popen[bytes]"]:
    with log.open("ab") as file, subprocess.Popen(command, stdout=file, stderr=file) as process:
        try:
            yield process
        finally:
            process.terminate()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


class Dashboard:
    """Home Assistant's states, which on_home_assistant/dashboard.py keeps writing to a file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.steps: list[tuple[str, str, str]] = []

    def sensors(self, mote: str) -> dict[str, dict[str, Any]]:
        states = json.loads(self._path.read_text()) if self._path.exists() else []
        start = f"Mote {mote} "
        named = {each["attributes"].get("friendly_name", ""): each for each in states}
        return {k.removeprefix(start): each for k, each in named.items() if k.startswith(start)}

    def shows(self, mote: str) -> bool:
        sensors = self.sensors(mote)
        for name, (unit, kind, low, high) in EXPECTED.items():
            if name not in sensors or sensors[name]["state"] in ("unknown", "unavailable"):
                return False
            given = sensors[name]["attributes"]
            if (given["unit_of_measurement"], given.get("device_class")) != (unit, kind):
                return False
            if not low < float(sensors[name]["state"]) < high:
                return False
        return True

    def misses(self, mote: str) -> bool:
        return {each["state"] for each in self.sensors(mote).values()} == {"unavailable"}

    def expect(self, step: str, holds: Callable[[], bool]) -> None:
        began = time.monotonic()
        while not (held := holds()) and time.monotonic() - began < PATIENCE:
            time.sleep(0.2)
        self.steps.append((step, "yes" if held else "NO", f"{time.monotonic() - began:.0f}"))


def rehearse(python: str, folder: Path, stack: ExitStack) -> Dashboard:
    port, settings, site = free_port(), folder / "mosquitto.conf", folder / "site.toml"
    lines = f"listener {port} 127.0.0.1", "allow_anonymous true", f"user {getpass.getuser()}", ""
    settings.write_text("\n".join(lines))
    site_id = create_site(site, radio="espnow", interval="1min").id
    site.write_text(site.read_text(encoding="utf-8") + FIELDS, encoding="utf-8")
    network = Network.from_positions([(x, 0) for x in (0, 15, 30, 45)], 10, 20, ids=IDS)
    rehearsal = stack.enter_context(Rehearsal(network, site))
    motes, board, (_, pear, row, well) = (
        rehearsal.simulation,
        Dashboard(folder / "states.json"),
        IDS,
    )

    def start(name: str, *command: str | Path) -> "subprocess.Popen[bytes]":
        return stack.enter_context(running(*command, log=folder / f"{name}.log"))

    def start_collect() -> "subprocess.Popen[bytes]":
        twolsra = Path(sys.executable).with_name("twolsra")
        outputs = "-o", str(folder / "readings.csv"), "--mqtt", f"mqtt://127.0.0.1:{port}"
        return start(
            "collect", twolsra, "collect", "--site", site, "--port", rehearsal.port, *outputs
        )

    def only_the_well_is_dead() -> bool:
        return board.shows(pear) and board.shows(row) and board.misses(well)

    def ignores_late_readings() -> bool:
        late = json.dumps(dict.fromkeys(EXPECTED, 999) | {"late": True})
        for _ in range(10):
            single(f"twolsra/{site_id}/{pear}", late, hostname="127.0.0.1", port=port)
            time.sleep(0.3)
            if not board.shows(pear):
                return False
        return True

    def has_health() -> bool:
        return board.sensors(row).get("parent", {}).get("state") == pear

    broker, collect = start("mosquitto", "mosquitto", "-c", settings), start_collect()
    inside = Path(__file__).with_name("on_home_assistant") / "dashboard.py"
    start("home_assistant", python, inside, folder, str(port))
    board.expect("three motes show values and units", lambda: all(map(board.shows, IDS[1:])))
    board.expect("a mote shows its parent", has_health)
    board.expect("a late reading does not replace the present", ignores_late_readings)
    motes.after(0, lambda: motes.kill(well))
    board.expect("a dead mote is unavailable, and no other", only_the_well_is_dead)
    collect.kill()
    board.expect("all are unavailable after `kill -9`", lambda: all(map(board.misses, IDS)))
    start_collect()
    board.expect("the live ones return with `collect`", only_the_well_is_dead)
    broker.kill()
    board.expect("all are unavailable without the broker", lambda: all(map(board.misses, IDS)))
    start("mosquitto", "mosquitto", "-c", settings)
    board.expect("the live ones return with an empty broker", only_the_well_is_dead)
    change_register(site, lambda site: site.motes[:-1])
    board.expect("a mote that leaves the register goes", lambda: not board.sensors(well))
    return board


def main() -> int:
    if len(sys.argv) != 2 or not shutil.which("mosquitto"):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        with ExitStack() as stack:
            steps = rehearse(sys.argv[1], Path(folder), stack).steps
        log = Path(folder, "home_assistant.log").read_text()
    print(log)
    table(["in Home Assistant", "holds", "seconds"], steps)
    held = sum(holds == "yes" for _, holds, _ in steps)
    return not verdict("steps that hold", f"{held} of {len(steps)}", held == len(steps))


if __name__ == "__main__":
    sys.exit(main())
