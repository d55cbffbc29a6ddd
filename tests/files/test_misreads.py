"""Files that could pass for something else are read rightly, or refused with the option to give.

Each kind is also tried on ordinary files that resemble it, which must not be refused.
"""

import io
import itertools
import json
import random

import numpy as np
import openpyxl
import pytest
from messages import refused

from twolsra import solve
from twolsra.analysis import relays
from twolsra.files import read_costs, read_network, read_plan, read_survey, write_plan

RANGES = {"r_min": 10, "r_max": 20}
AT_MAX = {(1, 2): -62, (2, 3): -86, (3, 4): -65}  # dBm; 2 and 3 lose each other at min


def text_of(header, rows):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def survey_of(text, **options):
    return read_survey(io.StringIO(text), **options)


def planned(text, **options):
    net = read_network(io.StringIO(text), **options)
    assert net.n == 4
    return solve(net, method="greedy").max_power


def packets(count=20):
    """Sender, receiver, power, number and RSSI, which is None for a packet that was lost."""
    for (pair, rssi), power, n in itertools.product(AT_MAX.items(), (-10, 0), range(count)):
        is_lost = pair == (2, 3) and power < 0 and n % 5
        for ends in (pair, pair[::-1]):
            yield *ends, power, n, None if is_lost else rssi + power - n % 3


@pytest.mark.parametrize("code", [-128, -127, -120, -160, -255, -999, -1, 0, 127])
@pytest.mark.parametrize("number", ["seq", "remark"])
def test_a_code_far_from_every_signal_is_a_lost_packet(code, number):
    rows = [(*row, rssi or code) for *row, rssi in packets()]
    assert planned(text_of(f"src,dst,power,{number},rssi", rows), decimal="point") == ("2", "3")


@pytest.mark.parametrize("code", [-99, -100, -105, -110])
def test_a_code_close_to_the_signals_is_asked_about(code):
    text = text_of("src,dst,power,seq,rssi", [(*row, rssi or code) for *row, rssi in packets()])
    with refused(f"--not-heard {code}"):
        planned(text)
    assert planned(text, not_heard=code) == ("2", "3") and planned(text, not_heard="none") == ()


@pytest.mark.parametrize(
    ("signal", "code"), [("rssi", -100), ("rssi", -95), ("snr", -20), ("snr", 0)]
)
def test_a_floor_for_the_pairs_that_were_not_heard(signal, code):
    def value(a, b, power):
        rssi = AT_MAX.get((min(a, b), max(a, b)), -999) + power
        return code if rssi < -90 else rssi + (signal == "snr") * 90

    keys = [(*pair, power) for pair in itertools.permutations(range(1, 5), 2) for power in (-10, 0)]
    text = text_of(f"src,dst,power,{signal}", [(*key, value(*key)) for key in keys])
    with refused("may be a code for not heard"):
        planned(text)
    threshold = {"sensitivity" if signal == "rssi" else "min_snr": code + 1}
    assert planned(text, not_heard=code) == planned(text, **threshold) == ("2", "3")


def test_a_code_beside_a_ratio_of_0_lowers_no_mean():
    survey = survey_of("src,dst,rssi,pdr\n1,2,-70,1\n1,2,-110,0\n")
    assert survey.pooled().rssi.tolist() == [-70]


@pytest.mark.parametrize("faintest", [-94, -128, -137])
def test_signals_that_fade_down_to_the_floor_are_no_codes(faintest):
    for seed in range(20):
        rng, rows = random.Random(seed), []
        for a, b in itertools.permutations(range(5), 2):
            mean = faintest + rng.uniform(-5, 35)
            for power, n in itertools.product((-10, 0), range(20)):
                if (rssi := round(mean + power + rng.gauss(0, 3))) >= faintest:
                    rows.append((a, b, power, n, rssi))
        survey = survey_of(text_of("src,dst,power,seq,rssi", rows))
        assert survey.network().n == 5 and not np.isnan(survey.rssi).any()


@pytest.mark.parametrize("order", ["logged", "newest first", "shuffled"])
@pytest.mark.parametrize("heading", ["tx_count", "sent"])
def test_a_count_that_numbers_the_packets(heading, order):
    rows = [(a, b, power, 500 + n, rssi) for a, b, power, n, rssi in packets() if rssi]
    rows = random.Random(0).sample(rows, len(rows)) if order == "shuffled" else rows
    rows = rows[::-1] if order == "newest first" else rows
    assert planned(text_of(f"src,dst,power,{heading},rssi", rows)) == ("2", "3")


@pytest.mark.parametrize("other", ["received", "lost"])
@pytest.mark.parametrize("restart", [None, 4])
@pytest.mark.parametrize("per_power", [True, False])
def test_running_totals(other, restart, per_power):
    rows, totals = [], {}
    for hour, pair, power in itertools.product(range(8), AT_MAX, (-10, 0)):
        totals = {} if (hour, pair, power) == (restart, (1, 2), -10) else totals
        is_dead = pair == (2, 3) and power < 0 and hour > 3
        total = totals.setdefault((pair, power * per_power), np.zeros(2, int))
        total += 10, 10 * (is_dead == (other == "lost"))
        rows += [(3600 * hour + power + 10, *ends, power, *total) for ends in (pair, pair[::-1])]
    text = text_of(f"time,src,dst,power,sent,{other}", rows)
    with refused("--counts running"):
        survey_of(text)
    assert sorted(survey_of(text, counts="running").pooled().pdr) == [0.5] * 2 + [1] * 10
    assert survey_of(text, counts="each").sent.max() > 10


def test_rounds_of_different_lengths_are_no_running_totals():
    for seed in range(20):
        rng = random.Random(seed)
        keys = itertools.product(range(5), itertools.permutations(range(4), 2))
        rows = [
            (*pair, sent := rng.randrange(90, 110), sent - rng.randrange(9)) for _, pair in keys
        ]
        assert survey_of(text_of("src,dst,sent,received", rows)).sent.tolist() == [
            r[2] for r in rows
        ]


@pytest.mark.parametrize(("last", "cell"), [("remark", ""), ("received", "yes")])
def test_a_log_of_heard_packets_only(last, cell):
    rows = [(a, b, power, rssi, cell) for a, b, power, _, rssi in packets() if rssi]
    text = text_of(f"src,dst,power,rssi,{last}", rows)
    with refused("--min-packets 14"):
        planned(text)
    assert planned(text, min_packets=14) == planned(text, sensitivity=-90) == ("2", "3")


PLACES = [(1, 0, 3), (2, 8, 4), (3, 25, 1), (4, 33, 2)]


@pytest.mark.parametrize("at", [0, 4])
@pytest.mark.parametrize("names", ["1234", ["barn", "shed", "pump", "well"]])
@pytest.mark.parametrize(
    "row", [("Keskiarvo", 16.5, 2.5), ("合计", 66, 10), ("", 17, 2.5), ("Ka. (n=4)", 16.5, 2.5)]
)
def test_a_summary_row_in_any_language(row, names, at):
    rows = [(name, x, y) for name, (_, x, y) in zip(names, PLACES, strict=True)]
    text = text_of("id,x,y", [*rows[:at], row, *rows[at:]])
    with refused("--totals drop"):
        survey_of(text)
    assert survey_of(text, totals="drop").ids == tuple(names)


@pytest.mark.parametrize("row", [(2.5, 16.5, 2.5), (10, 66, 10), ("s", 15.15, 1.29)])
def test_a_summary_row_that_sums_up_the_ids_too_or_has_a_letter(row):
    assert len(survey_of(text_of("id,x,y", [*PLACES, row]), totals="drop").ids) == 4


def test_several_summary_rows_and_those_of_blocks():
    footer = [("Yht.", 66, 10), ("Ka.", 16.5, 2.5), ("Min", 0, 1), ("Max", 33, 4)]
    upstairs = [(n + 4, x + 1, y) for n, x, y in PLACES]
    blocks = [*PLACES, ("Итог", 66, 10), *upstairs, ("Итог", 70, 10)]
    assert len(survey_of(text_of("id,x,y", PLACES + footer), totals="drop").ids) == 4
    assert len(survey_of(text_of("id,x,y", blocks), totals="drop").ids) == 8


@pytest.mark.parametrize(
    "text",
    [
        "src,dst,rssi\n1,2,-60\n2,1,-70\nMédia,,-65\n",
        ",1,2,3\n1,,-60,-80\n2,-62,,-70\n3,-84,-72,\nMédia,-73,-66,-75\n",
        ",1,2,3,Média\n1,,-60,-80,-70\n2,-62,,-70,-66\n3,-84,-72,,-78\n",
    ],
)
def test_a_summary_among_links(text):
    with refused("'Média' may be a mote"):
        survey_of(text)
    assert "Média" not in survey_of(text, totals="drop").ids


def test_motes_that_resemble_a_summary():
    grid = [(f"n{x}{y}", x, y) for x in (0, 4, 8) for y in (0, 4, 8) if (x, y) != (4, 4)]
    square = [("barn", 0, 0), ("shed", 9, 0), ("pump", 0, 9), ("well", 9, 9)]
    for rows in ([*grid, ("gateway", 4, 4)], [*grid, ("n44", 4, 4)], square):
        assert len(survey_of(text_of("id,x,y", rows)).ids) == len(rows)
    assert "Mean" in survey_of(text_of("id,x,y", [*PLACES, ("Mean", 40, 0)]), totals="keep").ids


@pytest.mark.parametrize("label", ["Total", "Gesamtkosten", "", "Σ"])
def test_the_total_of_the_costs_is_no_mote(label):
    text = f"id,cost\npump,1\nshed,2\nbarn,3\nwell,6\n{label},12\n"
    motes = {"pump": 1, "shed": 2, "barn": 3, "well": 6}
    assert read_costs(io.StringIO(text), motes) == motes


ALIGNED = {
    "words in cells": "id  board       x  y\n1   Pico W 2    0  5\n2   ESP32     1.5  6\n",
    "a blank cell": "id  battery  x    y  floor\n1            0    5  2\n2   3.3      1.5  6\n",
    "as many words": "id  near    x    y  z\n1   row 7   0    5\n2   row 9   1.5  6\n",
    "ruled": "id note    x y\n-- ----    - -\n 1 a tap   0 5\n 2       1.5 6\n",
    "tabs": "id\tnote\t\tx\ty\n1\tby the tap\t0\t5\n2\tok\t\t1.5\t6\n",
    "notes": "Barn 3\n\n# id  note  x    y\n  1   a b   0    5\n  2   c     1.5  6\nall done\n",
}


@pytest.mark.parametrize("text", ALIGNED.values(), ids=ALIGNED)
def test_aligned_columns(text):
    survey = survey_of(text)
    assert (survey.ids, survey.positions.tolist()) == (("1", "2"), [[0, 5], [1.5, 6]])


def test_aligned_links_between_motes_with_spaces_in_their_names():
    survey = survey_of(
        "from     to       rssi   pdr\nBarn 1   Shed 2    -70   0.9\nShed 2   Barn 1            0\n"
    )
    assert (survey.ids, survey.pdr.tolist()) == (("Barn 1", "Shed 2"), [0.9, 0])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,id,x,y", "{t},{n},{x},0"),
        ("timestamp,x,y", "170000{n:03}0,{x},0"),
        ("Zeit,x,y", "{t},{x},0"),
        ("name,x,y,speed", "p{n},{x},0,1.{n}"),
        ("id,x,y,rssi", "{n},{x},0,-7{n}"),
        ("millis,id,x,y", "{n}000,{n},{x},0"),
        ("Uhr,id,x,y", "{t},{n},{x},0"),
        ("seq,x,y,snr", "{n},{x},0,-{n}"),
        ("date,no,x,y,rssi", "2024-01-1{n},{n},{x},0,-7{n}"),
    ],
)
def test_a_track_is_no_row_of_motes(header, row):
    text = text_of(header, [[row.format(n=n, x=7 * n, t=f"10:0{n}:00")] for n in range(6)])
    with refused("track of one moving radio"):
        survey_of(text)
    assert len(survey_of(text, columns={"id": ""}).ids) == 6


def test_motes_with_the_times_of_their_placing_are_no_track():
    for minutes in ((0, 7, 19, 23), (5, 5, 5, 5)):
        rows = [(f"2024-03-01 10:{m:02}", *place) for m, place in zip(minutes, PLACES, strict=True)]
        assert planned(text_of("time,id,x,y", rows), **RANGES) == ("2", "3")


MASTS = {
    "table": ("id,lat,lon,Altitude (m)\n", "{0},47,8,{1}\n", ""),
    "gpx": ("<gpx>", '<wpt lat="47" lon="8"><ele>{1}</ele><name>{0}</name></wpt>', "</gpx>"),
    "kml": (
        "<kml>",
        "<Placemark><name>{0}</name><Point><coordinates>8,47,{1}</coordinates></Point></Placemark>",
        "</kml>",
    ),
}


@pytest.mark.parametrize(("start", "point", "end"), MASTS.values(), ids=MASTS)
def test_heights_count_beside_degrees(start, point, end, tmp_path):
    def mast(*heights):
        return start + "".join(point.format(*each) for each in enumerate(heights, 1)) + end

    assert planned(mast(0, 8, 25, 33), **RANGES) == ("2", "3")
    assert planned(mast(0, 8, 25, 33), **RANGES, columns={"z": ""}) == ()
    for unknown in ("", 0):
        with refused("--column z="):
            survey_of(mast(400, 408, unknown, 433))
    net = read_network(io.StringIO(mast(400, 408, 425, 433)), **RANGES)
    write_plan(solve(net), tmp_path / "plan.csv", net=net)
    assert read_network(tmp_path / "plan.csv", **RANGES).tables() == net.tables()


def test_a_height_among_a_map_s_properties():
    point = {"type": "Point", "coordinates": [8, 47]}
    marks = [
        {"type": "Feature", "geometry": point, "properties": {"height": x}} for _, x, _ in PLACES
    ]
    assert planned(json.dumps(marks), **RANGES) == ("2", "3")


@pytest.mark.parametrize("heading", ["Höhe", "antenna height", "floor", "korkeus"])
def test_heights_under_a_heading_that_is_not_known(heading):
    text = text_of(f"id,x,y,{heading}", [(n, 5, 5, x) for n, x, _ in PLACES])
    with refused("--column z=NAME"):
        survey_of(text)
    assert planned(text, **RANGES, columns={"z": heading}) == ("2", "3")


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#REF!", "#WERT!", "#ИМЯ?", "Err:502"])
def test_a_formula_that_failed(error):
    for text in (
        "id,x,y\n1,0,0\n{},8,0\n",
        "id,x,y,z\n1,0,0,{0}\n2,8,0,{0}\n",
        "src,dst,power\n1,2,0\n2,1,{}\n",
        "src,dst,pdr\n1,2,1\n2,1,{}\n",
        "src,dst,sent,lost\n1,2,9,1\n2,1,9,{}\n",
    ):
        with refused("is a formula that failed"):
            survey_of(text.format(error))
    with refused("line 3"):
        read_costs(io.StringIO(f"id,cost\n1,4\n2,{error}\n"))


def test_a_minus_may_follow_its_number_but_brackets_may_mean_anything():
    text = "id,x,y\n1,{},0\n2,8,0\n"
    assert survey_of(text.format("2.5-")).positions.tolist() == [[-2.5, 0], [8, 0]]
    with refused("line 2: '(10)' in column 'x' may be a negative number"):
        survey_of(text.format("(10)"))
    with refused("line 2"):  # a German's round 10
        survey_of(text.replace(",", ";").format("10,-"))


@pytest.mark.parametrize(
    "text",
    [
        'id,cost\n1,$4\n2,"$1,250.50"\nTotal,"$1,254.50"\n',
        "id;cost\n1;4,00 €\n2;1.250,50 €\n",
        "id,cost\n1,CHF 4\n2,1250.5\n",
        "id,cost\n,$\n1,4\n2,1250.5\n",
        "id,cost in EUR\n1,4\n2,1250.5\n",
    ],
)
def test_costs_in_a_currency(text):
    assert read_costs(io.StringIO(text), {"1", "2"}) == {"1": 4, "2": 1250.5}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,cost\n1,$4\n2,€5\n", "one currency"),
        ("id,cost (£)\n1,4\n2,€5\n", "one currency"),
        ("id;cost\n1;$4\n2;$1,250\n", "a decimal or thousands"),
        ("id;cost\n1;$2,500\n2;$1,250\n", "a decimal or thousands"),
        ("id,cost\n1,900 €\n2,1.250 €\n", "a decimal or thousands"),
        ("id,cost in EUR\n1,900\n2,1.250\n", "a decimal or thousands"),
    ],
)
def test_costs_in_doubt(text, cause):
    with refused(cause):
        read_costs(io.StringIO(text))


@pytest.mark.parametrize("spell", [str.upper, " {}. ".format, lambda kind: kind.replace("F", "Ｆ")])
def test_geojson_types_however_they_are_spelled(spell):
    def point(name, lat):
        place = {"type": spell("Point"), "coordinates": [8.5, lat]}
        return {"type": spell("Feature"), "properties": {"name": name}, "geometry": place}

    points = [point(str(n), 47 + metres / 111_200) for n, metres in enumerate((0, 8, 25, 33), 1)]
    text = json.dumps({"type": spell("FeatureCollection"), "features": points})
    assert planned(text, **RANGES) == ("2", "3")


def test_a_formula_that_was_never_worked_out():
    book = openpyxl.Workbook()
    for row in (["id", "cost"], [1, 4], [2, None], [3, "=B2*2"]):
        book.active.append(row)
    book.save(data := io.BytesIO())
    with refused("line 4: '#UNCALCULATED!'"):
        read_costs(io.BytesIO(data.getvalue()))


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y,room\n1,0,0,\n2,8,5,0\n3,25,0,\n",
        "id,x,y,room\n1,0,0,lab\n2,8,5,0\n3,25,0,hall\n",
        "id,x,y,room,note\n1,0.5,0,lab,\n2,8,5,0,lab\n3,25,0,hall,\n",
        "id,x,y,z\n1,0,0,1\n2,8,05,0\n3,25,0,1\n",
        "id,x,y,z\n1,0,0,1\n2,8,5,0,\n3,25,0,1\n",
        "src,dst,pdr,rssi\n1,2,1,\n2,1,0,95\n",
        "src,dst,pdr,by\n1,2,1,Ann\n2,1,0,95\n",
    ],
)
def test_a_decimal_comma_in_a_row_as_wide_as_the_others(text):
    with refused("line 3: a decimal comma"):
        survey_of(text)
    assert survey_of(text, decimal="point").ids[1] == "2"


def test_rooms_with_numbers_and_names_are_no_decimal_commas():
    assert len(survey_of("id,x,y,room\n1,0.5,0.5,12\n2,8,5,14\n3,2.5,0,hall\n").ids) == 3


@pytest.mark.parametrize("first", ["shed 5", "Plot 7 3", "12", "9 10"])
@pytest.mark.parametrize("separator", " ,")
def test_a_short_line_above_rows_with_no_header(first, separator):
    rows = "\n1 0 0\n2 8 0\n3 25 0\n4 33 0\n".replace(" ", separator)
    with refused("line 1"):
        survey_of(first.replace(" ", separator) + rows)
    for title in (f"# {first}", "Barn survey", "Survey 2024"):
        assert planned(title + rows, **RANGES) == ("2", "3")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("0 0 0\n10 0 0\n20 0 1\n", {"x": 1, "y": 2, "z": 3}, "cannot tell"),
        ("0.5 5 1\n1.5 6 2\n2.5 6 3\n", {"x": 1, "y": 2, "id": 3}, "cannot tell"),
        ("0,1\n0.5,5\n1.5,6\n", {"x": 1, "y": 2}, "cannot tell"),
        ("src,dst,Quote\n1,2,0.9\n2,1,0.1\n", {"pdr": "Quote"}, "--column pdr=NAME"),
        ("src,dst,status\n1,2,OK\n1,2,TIMEOUT\n", {"intact": "status"}, "--column intact=NAME"),
        ("src,dst,Leistung (dBm)\n1,2,0\n1,2,-8\n", {"power": 3}, "--column power=NAME"),
        ("src,dst,lqi\n1,2,200\n2,1,0\n", {"pdr": ""}, "how well each link delivers"),
        ("src,dst,packets\n1,2,50\n2,1,3\n", {"received": 3}, "--column received=NAME"),
        ("Barn 1   0   0\nShed 2   8   0\n", {"x": 3, "y": 4}, "belongs to the name"),
        ("src,dst,lost\n1,2,7\n", {"lost": ""}, "--column lost="),
        ("src,dst,seq\n1,2,7\n1,2,eight\n", {"sequence": ""}, "--column sequence="),
        ("src,dst,crc\n1,2,0\n1,2,0\n1,2,1\n", {"damaged": "crc", "intact": ""}, "most frames"),
    ],
)
def test_a_doubt_that_could_change_the_plan_is_no_mere_warning(text, options, message):
    with refused(message):
        survey_of(text)
    assert survey_of(text, columns=options).ids


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("src,dst,rssi\n1,2,-70\n,3,-70\n,4,-70\n", "line 3: 'src' is blank in 2 measured rows"),
        ("id,lat,N/S,lon,E/W\na,51.5,N,0.01,W\nb,51.5,N,0.01,E\n", "'E/W' is not used"),
        ("src,dst\n1.23457E+15,2\n", "spreadsheet has rounded"),
    ],
)
def test_a_file_that_has_lost_something_is_refused(text, message):
    with refused(message):
        survey_of(text)


def test_a_relay_for_a_mast_has_a_height():
    mast = "id,lat,lon,z\n1,47,8,0\n2,47,8,30\n"
    placed = relays(read_network(io.StringIO(mast), **RANGES))
    assert placed.axes == ("lat", "lon", "z") and placed.places.tolist() == [[47, 8, 15]]


def test_ids_and_amounts_that_a_spreadsheet_has_formatted():
    assert survey_of("src,dst\n1E+00,2\n2.00E+00,１\n").ids == ("1", "2")
    plan = read_plan(io.StringIO('id,level,window,format_version\na,max,"10,800",2\n'))
    assert plan.rules.window == 10_800
