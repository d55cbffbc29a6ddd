"""One mote of a simulation, run as an ESP32 in real MicroPython, with a real restart each time."""

import subprocess
from functools import partial

POWER_ON = 1


class Bridge:
    """`folder` is its file system. `modules` has what each finished run had loaded at its end."""

    def __init__(self, sim, mote, command, environment, folder):
        self._sim, self._command = sim, [*command, "-m", "on_air"]
        self._options = {"cwd": folder, "text": True, "stderr": subprocess.STDOUT}
        self._environment, self._process = environment, None
        self.modules, self.causes, self.printed = [], [], []
        sim.kill(mote)
        self._radio = sim.medium.radios[sim.address_of(mote) - 1]
        self._radio.processor = None
        self._radio.switch(on=True)
        sim.after(0.3, lambda: self._start(POWER_ON, ""))

    def _start(self, cause, memory):
        self._process = subprocess.Popen(
            [*self._command, str(cause), str(int(1000 * self._sim.now) - 300)],
            env=self._environment | {"RTC": memory},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            **self._options,
        )
        list(iter(self._radio.receive, None))
        self._follow()

    def _resume(self, was_deaf):
        heard = [frame.hex() for frame, _ in iter(self._radio.receive, None)]
        print(*([] if was_deaf else heard), file=self._process.stdin, flush=True)
        self._follow()

    def _follow(self):
        for line in self._process.stdout:
            match line.split():
                case ["frame", frame]:
                    self._radio._free_at = 0  # its own clock has rounded the airtime
                    self._radio.send(bytes.fromhex(frame))
                case ["wait", ms]:
                    return self._sim.after(int(ms) / 1000, partial(self._resume, int(ms) > 10))
                case ["modules", *modules]:
                    self.modules.append({name.removeprefix("twolsra_mote.") for name in modules})
                case ["ended", cause, ms, memory]:
                    self.close()
                    self.causes.append(int(cause))
                    again = int(cause), memory.strip("-")
                    return self._sim.after(int(ms) / 1000 + 0.3, partial(self._start, *again))
                case _:
                    self.printed.append(line)
        raise AssertionError("it stopped:\n" + "".join(self.printed))

    def close(self):
        if self._process:
            self._process.kill()
            self._process.communicate()
            self._process = None
