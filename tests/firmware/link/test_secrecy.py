"""Only the site's owner can read a reading."""

from random import Random

import pytest
from cryptography.hazmat.primitives import hashes, hmac
from cryptography.hazmat.primitives.kdf.hkdf import HKDFExpand
from mesh import row, take

from twolsra.fleet import decrypt
from twolsra.simulation import Simulation
from twolsra_mote import keys_for
from twolsra_mote.link import frames
from twolsra_mote.link.keys import Key
from twolsra_mote.readings import packet

SITE_KEY = bytes(range(32))


def expand(key, info, size):
    return HKDFExpand(hashes.SHA256(), size, info).derive(key) if size else b""


def xor(text, stream):
    return bytes(a ^ b for a, b in zip(text, stream, strict=True))


def test_expand_gives_the_first_vector_of_rfc_5869():
    key = bytes.fromhex("077709362c2e32df0ddc3f0dc47bba6390b6c73bb50f9c3122ec844ad7c2b3e5")
    output = "3cb25f25faacd57a90434f64d0362f2a2d2d0a90cf1a5a4c5db02d56ecc4c5bf"
    assert Key(key).expand(bytes(range(0xF0, 0xFA))).hex() == output


@pytest.mark.parametrize("size", range(frames.MAX_READING + 1))
def test_a_reading_is_sealed_as_the_docs_say_by_an_independent_library(size):
    payload, own = Random(size).randbytes(size), expand(SITE_KEY, b"mote\x01\x23", 32)
    identity = bytes.fromhex(f"0123 {size:x} abcd 12345".replace(" ", ""))
    tag = expand(own, b"tag" + identity + payload, 4)
    sealed = identity + bytes(3) + tag + xor(payload, expand(own, b"stream" + identity + tag, size))
    sealed = sealed.ljust(packet.SIZE, b"\0")
    assert keys_for(SITE_KEY, 0x123) == (expand(SITE_KEY, b"radio", 32), own)
    assert packet.seal(Key(own), packet.make_id(0x123, size, 0xABCD, 0x12345), payload) == sealed
    assert decrypt(SITE_KEY, sealed)[:5] == (0x123, 0xABCD, 0x12345, 0, payload)


def test_a_one_hop_frame_is_sealed_as_the_docs_say_by_an_independent_library():
    head, body, session = bytes.fromhex("4d005000"), Random(0).randbytes(22), b"sixsix"
    signer = hmac.HMAC(SITE_KEY, hashes.SHA256())
    signer.update(head + body + session)
    start = head + signer.finalize()[:6]
    frame = start + xor(body, expand(SITE_KEY, b"stream" + start + session, 22))
    assert frames.seal(Key(SITE_KEY), frames.DATA, 5, 0, body, session) == frame
    assert frames.unseal(Key(SITE_KEY), frame, session) == body


def test_any_change_but_to_the_age_is_noticed():
    sealed = packet.seal(
        Key(keys_for(SITE_KEY, 9)[1]), packet.make_id(9, 12, 1, 1), b"twelve bytes"
    )
    for bit in range(8 * packet.SIZE):
        changed = (int.from_bytes(sealed) ^ 1 << bit).to_bytes(packet.SIZE)
        assert (decrypt(SITE_KEY, changed) is None) == (packet.SIZE - 1 - bit // 8 not in (7, 8, 9))


def test_even_a_repeated_nonce_repeats_no_key_stream():
    key, identity = Key(SITE_KEY), packet.make_id(9, 12, 1, 1)
    one, other = b"twelve bytes", b"twelve bites"
    streams = {xor(packet.seal(key, identity, text)[-12:], text) for text in (one, other)}
    assert len(streams) == 2


@pytest.mark.parametrize("sleep", [False, True])
def test_no_frame_line_or_slot_shows_a_payload_and_no_other_mote_can_open_one(sleep):
    heard, seen = [], []
    chain = row(0, 2, 4, 6)
    options = {"key": SITE_KEY, "loss": 0.1, "interval": 60, "sleep": sleep}
    sim = Simulation(chain, on_receive=lambda *frame: heard.append(frame[2]), **options)
    sim.medium.taps.append(lambda sent: seen.append(sent.frame))
    with sim.client().awake(chain.ids):
        sim.run(60)
        for _ in range(5):
            sim.mote(3).send(b"open the valve now")
            sim.run(1)
    sim.mote(4).send_to_gateway(b"secret value")
    sim.run(200)
    seen += [slot for mote in chain.ids for slot in sim.storage(mote).slots.values()]
    sealed, *reports = sim.mote(1)._readings.handover.batch()  # what the cable carries
    assert b"open the valve now" in heard and take(sim)[0].payload == b"secret value"
    everything = b"".join([*seen, sealed, *reports])
    for text in (b"secret value", b"open the valve now"):
        assert not any(text[at : at + 4] in everything for at in range(len(text) - 3))
    stolen = [key for mote in (1, 2, 3) for key in keys_for(SITE_KEY, mote)]
    assert not any(packet.unseal(Key(key), sealed) or decrypt(key, sealed) for key in stolen)
