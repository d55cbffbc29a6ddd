"""A real Mosquitto on loopback, and a subscriber that misses nothing."""

import getpass
import json
import os
import select
import shutil
import socket
import socketserver
import subprocess
import threading
from collections import defaultdict
from contextlib import contextmanager, suppress

from paho.mqtt import client as mqtt
from support import wait_for

MOSQUITTO = shutil.which("mosquitto", path=os.environ["PATH"] + os.pathsep + "/usr/sbin")


class Broker:
    """It keeps its sessions through a restart. `messages` are the readings, as (topic, JSON).

    `states` are the texts that each other topic has had.
    """

    def __init__(self, folder):
        self._claim = socket.socket()  # so that no other test gets the port while it is stopped
        self._claim.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._claim.bind(("127.0.0.1", 0))
        self.port = self._claim.getsockname()[1]
        self.url, self.messages, self.retained = f"mqtt://127.0.0.1:{self.port}", [], {}
        self.states = defaultdict(list)
        self._folder, self._process, self._subscriber = folder, None, None

    def start(self, *settings):
        settings = settings or ["allow_anonymous true"]
        basics = [f"listener {self.port} 127.0.0.1", f"user {getpass.getuser()}"]
        memory = ["persistence true", f"persistence_location {self._folder}/"]
        config = self._folder / "mosquitto.conf"
        config.write_text("\n".join([*basics, *memory, *settings, ""]))
        self._process = subprocess.Popen([MOSQUITTO, "-c", config], stderr=subprocess.DEVNULL)
        wait_for(self._listens)
        return self

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def subscribe(self, user=None, password=None):
        """Those that the broker had retained go to `retained`, by topic."""
        self._subscriber = ear = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, "ear", False)
        ear.username_pw_set(user, password)
        granted = []
        ear.on_subscribe = lambda *_: granted.append(True)
        ear.on_message = lambda _, __, message: self._hear(message)
        ear.reconnect_delay_set(0.1, 0.1)
        ear.connect("127.0.0.1", self.port)
        ear.subscribe("#", qos=1)
        ear.loop_start()
        wait_for(lambda: granted)
        return self

    def _hear(self, message):
        if not message.payload.startswith(b'{"time":'):
            self.states[message.topic].append(message.payload.decode(errors="replace"))
        elif message.retain:
            self.retained[message.topic] = json.loads(message.payload)
        else:
            self.messages.append((message.topic, json.loads(message.payload)))

    @contextmanager
    def behind(self, doorman):
        """The URL of a relay. If `doorman(version)` gives bytes, it answers so and hangs up."""
        port = self.port

        class Relay(socketserver.BaseRequestHandler):
            def handle(self):
                hello = self.request.recv(4096)
                if (answer := doorman(hello[8])) is not None:
                    return self.request.sendall(answer)
                with socket.create_connection(("127.0.0.1", port)) as inner, suppress(OSError):
                    inner.sendall(hello)
                    other = {inner: self.request, self.request: inner}
                    while data := (end := select.select(other, [], [])[0][0]).recv(4096):
                        other[end].sendall(data)

        with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay:
            threading.Thread(target=relay.serve_forever, args=[0.02], daemon=True).start()
            try:
                yield f"mqtt://127.0.0.1:{relay.server_address[1]}"
            finally:
                relay.shutdown()

    def stop(self):
        if self._process:
            self._process.terminate()
            self._process.wait()

    def close(self):
        if self._subscriber:
            self._subscriber.disconnect()
            self._subscriber.loop_stop()
        self.stop()
        self._claim.close()
