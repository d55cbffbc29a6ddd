"""A retired mote learns no new key, and its old one does nothing."""

import threading

import pytest
from mesh import deploy, row
from remote import Remote

from twolsra import InputError
from twolsra.fleet import GatewayClient, collect, read_site
from twolsra.fleet.site._register import enrol, next_id, take_out
from twolsra_mote import Console, keys_for
from twolsra_mote.link import frames

LINE = row(0, 1, 2, 3, 4)


def radio_keys(site):
    return {mote: site.sim.mote(mote)._link.key.check_value() for mote in site.sim.running()}


def heard_from(site, seconds):
    seen, stop = [], threading.Event()
    for listener in (lambda reading: None), seen.append:  # the first takes what is left over
        site.sim.after(seconds, stop.set)
        collect(site.path, site.sim.transport(), on_reading=listener, stop=stop, warn=len)
        stop.clear()
    return {reading.mote for reading in seen}


def test_its_key_adds_no_reading_and_moves_no_level(tmp_path):
    site = Remote(tmp_path, LINE, loss=0.1, sleep=False)
    assert deploy(site.sim, [1, 2, 4, 5]).committed and deploy(site.sim, [2, 4]).committed
    assert site.fleet().retire(3).done == ("1", "2", "4", "5")
    assert heard_from(site, 150) == {"2", "4", "5"}
    real = read_site(site.path)
    assert real.retired == ("3",) and len(set(radio_keys(site).values())) == 2
    stolen = b"".join(site.sim.storage(3).slots.values())
    for key in real.newest_key, keys_for(real.newest_key, 0)[0]:
        assert key not in stolen and key.hex().encode() not in stolen

    # The thief makes a gateway of it, and orders everyone to max.
    board, levels = site.sim._board(3), {at: site.sim.mote(at)._state.level for at in LINE.ids}
    thief = site.sim.mote(3)
    thief._orders = None
    thief._load_orders(is_gateway=True)
    board._console = Console(thief, lambda line: board.on_output(line))
    assert set(GatewayClient(site.sim.transport(3), key=real.key).rollback(LINE.ids).motes) == {3}
    assert all(site.sim.mote(at)._state.level == levels[at] for at in (1, 2, 4, 5))


@pytest.mark.parametrize("options", [{}, {"sleep": False}, {"mains": [4], "leaves": [5]}], ids=str)
def test_a_mote_that_was_off_through_two_keys_catches_up(tmp_path, options):
    site = Remote(tmp_path, LINE, loss=0.1, **options)
    site.sim.run(120)
    site.sim.kill(5)
    assert site.fleet().retire(3).unreached == ("5",)
    assert site.fleet().retire().unreached == ("5",)
    site.sim.reboot(5)
    assert site.fleet().retire(3).complete
    keys = radio_keys(site)
    assert keys[5] == keys[1] != keys[3]


def test_a_mote_that_has_long_been_lost_looks_for_a_parent_as_soon_as_it_has_the_key(tmp_path):
    site = Remote(tmp_path, row(0, 2, 4, 1), interval=24)
    site.sim.run(60)
    site.sim.kill(2)
    site.fleet().retire(4)
    site.sim.run(600)
    site.sim.reboot(2)
    while 3 not in site.sim.running() or radio_keys(site)[3] != radio_keys(site)[1]:
        site.sim.run(1)
        assert site.sim.now < 3000
    site.sim.run(15)
    assert site.sim.mote(3)._readings.as_parent.route.parent


@pytest.mark.parametrize("sleep", [True, False])
def test_a_neighbour_that_never_answers_does_not_use_up_the_requests_for_a_key(tmp_path, sleep):
    """As a retired mote does that is left on its post, or another site."""
    site = Remote(tmp_path, LINE, interval=600, sleep=sleep)
    site.sim.kill(5)
    site.fleet().retire(3)
    sim, beacon = site.sim, frames.make_head(frames.ROUTE, 99, 0) + bytes(28)

    def come_just_before_the_next(sent):
        if frames.kind_of(sent.frame) == frames.ROUTE and sent.sender == 4:
            sim.after(40, lambda: sim.medium.radios[4].deliver(beacon))
            if 5 not in sim.running():
                sim.after(1, lambda: sim.reboot(5))

    sim.medium.taps.append(come_just_before_the_next)
    sim.run(600)
    assert radio_keys(site)[5] == radio_keys(site)[1]


@pytest.mark.parametrize("sleep", [True, False])
def test_siblings_that_all_lack_the_key_do_not_drown_each_other(tmp_path, sleep):
    star = row(*(at / 20 for at in range(14)))
    site = Remote(tmp_path, star, radio="lora", interval=7200, sleep=sleep)
    for mote in star.ids[1:]:
        site.sim.kill(mote)
    site.fleet().retire(14)
    for mote in star.ids[1:-1]:
        site.sim.reboot(mote)
    site.sim.run(3 * 3600)
    assert len(set(radio_keys(site).values())) == 1


def test_siblings_behind_a_sleeping_relay_do_not_ask_at_one_moment(tmp_path):
    site = Remote(tmp_path, row(0, 2, 3, 3.1, -1), radio="lora", interval=7200)
    for mote in 3, 4, 5:
        site.sim.kill(mote)
    site.fleet().retire(5)
    site.sim.run(7200)
    first_asked = {}

    def note(sent):
        if frames.kind_of(sent.frame) == frames.KEY_REQUEST:
            first_asked.setdefault(sent.sender, sent.seconds)

    site.sim.medium.taps.append(note)
    site.sim.reboot(3)
    site.sim.reboot(4)
    site.sim.run(7200)
    assert 0.02 < abs(first_asked[3] - first_asked[4]) < 1


@pytest.mark.parametrize("seed", range(2))
def test_a_duty_budget_lets_all_the_leaves_have_the_key_while_the_command_waits(tmp_path, seed):
    star, leaves = row(*(at / 20 for at in range(14))), range(2, 14)
    site = Remote(tmp_path, star, radio="lora", interval=1800, leaves=leaves, seed=seed)
    site.sim.run(3600)
    site.sim.kill(14)
    assert site.fleet().retire(14).complete


def test_a_crowd_of_strangers_gets_few_requests_for_a_key(tmp_path):
    sim, requests = Remote(tmp_path, row(0, 9), sleep=False).sim, []
    sim.medium.taps.append(lambda sent: requests.append(frames.kind_of(sent.frame)))
    for stranger in range(3000):
        sim.medium.radios[1].deliver(frames.make_head(frames.ROUTE, 9 + stranger, 0) + bytes(28))
        sim.run(1)
    # Each is sent twice.
    assert 90 < requests.count(frames.KEY_REQUEST) / 2 < 110


def test_a_request_for_a_key_does_not_make_a_parent_listen_for_mail(tmp_path):
    site = Remote(tmp_path, LINE, interval=600, radio="nrf24")
    site.fleet().retire(3)
    site.sim.kill(3)
    radio, spent = site.sim.medium.radios[1], []

    def ask(sent):
        if frames.kind_of(sent.frame) == frames.ROUTE and sent.sender == 2:
            site.sim.after(0.002, lambda: radio.deliver(frames.make_head(frames.KEY_REQUEST, 3, 2)))

    site.sim.run(3600)
    for _ in range(2):
        before = radio.ledger()
        site.sim.run(3 * 3600)
        spent.append((radio.ledger() - before).on)
        site.sim.medium.taps.append(ask)
    assert spent[1] < 1.2 * spent[0]


def test_requests_for_a_key_cannot_keep_a_mote_awake(tmp_path):
    site = Remote(tmp_path, LINE, interval=600, radio="nrf24")
    site.sim.kill(5)
    site.fleet().retire(3)
    request, radio = frames.make_head(frames.KEY_REQUEST, 5, 0), site.sim.medium.radios[1]
    before = radio.ledger()
    for _ in range(30_000):
        site.sim.run(0.01)
        radio.deliver(request)
    assert (radio.ledger() - before).on < 0.05 * 300


@pytest.mark.parametrize(("mote", "problem"), [(1, "is the gateway"), (33, "no mote 33")])
def test_a_mistake_changes_nothing(tmp_path, mote, problem):
    site = Remote(tmp_path, LINE)
    before = site.path.read_text()
    with pytest.raises(InputError, match=problem):
        site.fleet().retire(3, mote)
    assert site.path.read_text() == before


def test_the_old_key_is_out_of_use_by_the_time_that_the_command_says_so(tmp_path):
    site = Remote(tmp_path, LINE, interval=600)
    assert site.fleet().retire(3).complete
    assert list(radio_keys(site).values()).count(radio_keys(site)[3]) == 1


def test_an_old_copy_of_the_site_file_still_makes_a_key_that_the_thief_lacks(tmp_path):
    site = Remote(tmp_path, LINE)
    backup = site.path.read_text()
    assert site.fleet().retire().complete
    site.path.write_text(backup)
    assert site.fleet().retire(3).complete and radio_keys(site)[3] != radio_keys(site)[1]


def test_its_id_is_never_given_to_another_board(tmp_path):
    site = take_out(Remote(tmp_path, LINE).path, ["3"], 1)
    assert next_id(site, "new") == "6"
    with pytest.raises(InputError, match="is retired"):
        enrol(site, "3", "new")
