"""A hundred made-up neighbours for the mote of firmware/on_micropython/flashed.py.

They live out here so that the mote's heap holds only what a board's would, and the fake chip.
"""

import struct
from collections import Counter, deque

from twolsra.fleet import decrypt
from twolsra_mote.core.timers import Timing
from twolsra_mote.link import frames, keys
from twolsra_mote.orders import records, waves
from twolsra_mote.readings import packet, schedule
from twolsra_mote.usb import lines

ME, PARENT, NEIGHBOURS = 1, 2, range(2, 102)
SURVEY, SESSION = 5, b"theirs"


class Crowd:
    def __init__(self, process, air, key):
        self.process, self.air, self.key = process, air, keys.Key(keys.keys_for(key, ME)[0])
        self.wave = waves.Wave(waves.wave_id(SURVEY, 0), waves.SURVEY, 0, 255, 100_000)
        self.wave.attach(bytes(512))  # the largest bitmap
        self.counts, self.waiting, self.nonce = Counter(), deque(), bytes(4)
        self.now, self.token, self.parents_token, self.tickets = 0, None, b"", 0
        self.site_key, self.notices = key, []
        self.airtime, _ = map(int, self.exchange("radio")[0].split())
        self.period = schedule.Schedule(Timing(self.airtime, 0), 600).period

    def exchange(self, line):
        print(line, file=self.air, flush=True)
        output = []
        while (reply := self.process.stdout.readline()) != ".\n":
            assert reply, "".join(output)
            output.append(reply)
        return output

    def status(self):
        self.process.stdin.write(lines.encode(lines.TO_BOARD, ["t", "status"]))
        self.process.stdin.flush()
        words = lines.decode(lines.TO_HOST, self.exchange("0 ")[0])
        return dict(word.split("=") for word in words[2:])

    def say(self, kind, sender, body, to=frames.EVERYONE, context=frames.NO_CONTEXT):
        self.waiting.append(frames.seal(self.key, kind, sender, to, body, context))

    def run(self, airtimes):
        """Let time pass, and then deliver the frames that wait."""
        self.step(airtimes * self.airtime, b"")
        while self.waiting:
            self.counts["heard"] += 1
            self.step(self.airtime, self.waiting.popleft())

    def step(self, ms, frame):
        self.now += ms
        for line in self.exchange(f"{ms} {frame.hex()}"):
            if line == "delivered\n":
                self.counts["delivered"] += 1
            elif line[0] in "0123456789abcdef":
                self.hear(bytes.fromhex(line))

    def hear(self, frame):
        """Play the parent, and note the nonce of a HELLO."""
        kind, wave = frames.kind_of(frame), self.wave
        body = frame.ljust(frames.FRAME_SIZE, b"\0")[frames.BODY_START :]
        if kind == frames.JOIN and body[4] < len(wave.pages):
            self.say(frames.PAGE, PARENT, body[4:5] + wave.pages[body[4]], context=wave.id)
        elif kind == frames.JOIN:
            self.say(frames.ACCEPT, PARENT, body, ME, wave.id)
        elif kind in (frames.ANSWERS, frames.TABLE):
            self.counts["relayed"] += 1
            self.say(frames.ACK, PARENT, body[:2] + b"\x01", ME, wave.id)
        elif kind == frames.HELLO:
            self.nonce = body[:4]
        elif kind == frames.READING and frame[8] >> 4 == packet.NO_HEAP:
            self.notices.append(
                decrypt(self.site_key, frames.unseal(self.key, frame, bytes(6))).code
            )
        elif kind == frames.ROUTE:
            self.token = body[:6]
        elif kind in frames.READINGS and frames.unseal(self.key, frame, self.parents_token):
            self.counts["readings"] += 1
            ticket, self.tickets = self.tickets, self.tickets + 1
            identity = frames.unseal(self.key, frame, self.parents_token)[: packet.ID_SIZE]
            ack = struct.pack(schedule.ACK, identity, ticket, 1, 0)
            self.say(frames.READING_ACK, PARENT, ack, context=self.parents_token)

    def order_survey(self):
        self.say(frames.ADVERT, PARENT, self.wave.advert(0, frames.MAX))

    def chatter(self, turn, as_neighbours, on_cable=False):
        """Three frames from each neighbour, or six `as_neighbours`, and a request `on_cable`."""
        for sender in NEIGHBOURS:
            table = records.pack_table(sender, [(7, 1, 2, 3, 4)] * 3)
            self.say(frames.BEACON, sender, struct.pack(">IHH", SURVEY, turn, 0))
            self.say(frames.TABLE, sender, struct.pack(">H", turn) + table, ME, self.wave.id)
            self.say(frames.HELP, sender, struct.pack(">III", SURVEY, turn, 1))
            if as_neighbours:
                data = struct.pack(">I2s", turn << 5 | 2, b"hi")
                self.say(frames.HERE, sender, self.nonce + SESSION + bytes(4), ME)
                self.say(frames.DATA, sender, data, context=SESSION)
                self.say(frames.HELLO, sender, struct.pack(">I6sB", turn, SESSION, 0))
            self.run(20)
        errors = self.status()["errors"] if on_cable else self.exchange("radio")[0].split()[1]
        assert errors == "0"

    def bring_readings(self, turn):
        """The parent beacons and keeps the mote awake, and some children bring it readings."""
        for sender in NEIGHBOURS:
            count, late = divmod(self.now, self.period)
            self.parents_token = schedule.make_token(1, count)
            fields = (late, 0, 0, 0xFFFF, self.tickets, 0, schedule.LISTENING, self.period // 1000)
            beacon = struct.pack(schedule.BEACON, self.parents_token, *fields)
            self.say(frames.ROUTE, PARENT, beacon)
            if self.token and sender % 4 == 0:
                body = packet.seal(self.key, packet.make_id(sender, 12, 1, turn), b"twelve bytes")
                self.say(frames.READING, sender, body, ME, self.token)
            self.run(20)
        for _ in range(2):  # so that its list of fresh readings is soon as long as it gets
            self.exchange("reading")

    def modules(self):
        return {line.strip().removeprefix("twolsra_mote.") for line in self.exchange("modules")}

    def measure(self):
        """Bytes of heap in use, survey entries and neighbours, once the queues have drained."""
        for _ in range(300):
            self.run(20)
        return tuple(map(int, "".join(self.exchange("")).split()))
