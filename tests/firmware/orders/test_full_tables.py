import struct
from random import Random
from types import SimpleNamespace

from twolsra_mote.core.timers import Timers, Timing
from twolsra_mote.orders.survey import Survey


def counting_survey():
    link = SimpleNamespace(address=1, timing=Timing(1, 0), open=lambda frame: frame)
    timers = Timers(SimpleNamespace(ticks_ms=lambda: 0), Random(0))
    survey = Survey(link, timers, 8, lambda: None)
    survey.begin(1, 100)
    return survey


def test_remembering_the_weakest_neighbour_keeps_the_same_table_as_searching_each_time():
    random, remembers, searches = Random(0), counting_survey(), counting_survey()
    for index in range(200):
        for sender in random.sample(range(2, 22), 10):
            beacon, rssi = struct.pack(">IHH", 1, index, 0), -random.randrange(30, 90)
            searches._weakest = 0
            for survey in (remembers, searches):
                survey.hear_beacon(sender, beacon, rssi)
            assert list(remembers.table) == list(searches.table)
    assert len(remembers.table) == 8
