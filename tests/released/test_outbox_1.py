import shutil
from pathlib import Path

from twolsra.fleet import read_site
from twolsra.fleet.mail._outbox import Outbox
from twolsra_mote import mail
from twolsra_mote.link.keys import Key
from twolsra_mote.mail import letter

HERE = Path(__file__).parent


def test_an_outbox_opens_and_its_mote_can_still_read_the_letters(tmp_path):
    site = read_site(shutil.copy(HERE / "site-3.toml", tmp_path / "site.toml"))
    shutil.copy(HERE / "outbox-1.json", tmp_path / "site.toml.outbox")
    message, key = Outbox(site).letters()
    assert (message.outcome, message.cause, key.outcome) == (mail.FAILED, "no pin", None)
    opened = letter.unseal(Key(site.keys_of(3)[1]), bytes.fromhex(key.sealed))
    assert opened == (mail.KEY, key.serial, bytes(range(16)))
