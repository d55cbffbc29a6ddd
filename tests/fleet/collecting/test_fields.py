"""The site file's fields, in new files of readings and in old ones."""

import json
import struct
from pathlib import Path

import pytest

from twolsra import InputError
from twolsra.fleet import Field, change_register, collect, read_site
from twolsra.fleet.collecting._reading import decoder_for
from twolsra.generators import grid
from twolsra.simulation import Rehearsal

FIELDS = """[fields]
moisture = { type = "int16", scale = 0.1, unit = "%" }
battery = { type = "uint16" }
"""
FLAGS = {"unpack": ">hH", "fields": "moisture,battery"}


def give_fields(text=FIELDS, path="orchard.toml"):
    site = Path(path).read_text(encoding="utf-8").partition("\n[fields]")[0]
    Path(path).write_text(f"{site}\n{text}", encoding="utf-8")


def uncomment_the_example(path):
    text = path.read_text(encoding="utf-8")
    for start in ("[fields]", "temperature", "battery"):
        text = text.replace(f"# {start}", start)
    path.write_text(text, encoding="utf-8")


@pytest.fixture
def add(orchard, script):
    """Collects one more reading, and gives what its row has after the payload."""
    numbers = iter(range(99))

    def run(moisture=324, output="readings.csv", **options):
        script(0, 2, next(numbers), struct.pack(">hH", moisture, 2980))
        orchard.collect(count=1, output=output, **options)
        row = Path(output).read_text().splitlines()[-1]
        if output.endswith("csv"):
            return row.split(",")[3:-1]
        return [str(value) for value in json.loads(row).values()][3:]

    return run


def test_the_example_of_init_is_rehearsed_and_needs_no_flashing(site):
    uncomment_the_example(site.path)
    with_fields, seen = read_site(site.path), []
    assert with_fields.fingerprint == site.fingerprint
    with Rehearsal(grid(2, 1), site.path, interval=2) as rehearsal:
        collect(site.path, rehearsal.port, on_reading=seen.append, count=1, warn=pytest.fail)
    assert 17 < seen[0].fields["temperature"] < 19 and 2.8 < seen[0].fields["battery"] < 3.2
    assert change_register(site.path, lambda site: ()).fields == with_fields.fields


@pytest.mark.parametrize(
    ("kind", "scale", "payload", "text"),
    [
        ("int16", 0.1, "0003", "0.3"),
        ("int16le", 0.01, "33f8", "-19.97"),
        ("uint8", 20, "96", "3000"),
        ("int8", -0.5, "00", "0.0"),
        ("float32", 0.1, struct.pack(">f", 21.3).hex(), "2.13"),
        ("uint64", 1, "f" * 16, str(2**64 - 1)),
    ],
)
def test_scaled_values_have_no_noise(kind, scale, payload, text):
    assert str(decoder_for([Field("x", kind, scale)])(bytes.fromhex(payload))["x"]) == text


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ('kind = { type = "short" }', "cannot have the type 'short'"),
        ('id = "int16"', "field id has no type"),
        ('a = { type = "int8", scale = "0.1" }', "cannot have the scale '0.1'"),
        ('a = { type = "int8", scale = 0 }', "cannot have the scale 0"),
        ('a = { type = "int8", scale = nan }', "cannot have the scale nan"),
        ('a = { type = "int8", units = "V" }', "cannot have 'units'"),
        ('a = { type = "int8", unit = 5 }', "cannot have the unit 5"),
        ('time = { type = "int8" }', "cannot be called 'time'"),
        ('"a b" = { type = "int64" }', "ends at byte 16"),
        ("[fields.depth]\nscale = 2", "field depth has no type"),
    ],
)
def test_a_faulty_field_is_named_with_its_line(site, line, problem):
    give_fields(f'[fields]\nfirst = {{ type = "int64" }}\n{line}\n', site.path)
    with pytest.raises(InputError, match=problem) as caught:
        read_site(site.path)
    lines = site.path.read_text(encoding="utf-8").splitlines()
    assert lines[caught.value.line - 1] == line.splitlines()[0]


@pytest.mark.parametrize(
    ("output", "begun_with", "goes_on"),
    [
        ("readings.csv", {}, []),
        ("readings.csv", FLAGS, ["324", "2980"]),
        ("readings.jsonl", {"unpack": ">hH"}, ["324", "2980"]),
    ],
)
def test_an_older_file_goes_on_as_it_began(orchard, add, output, begun_with, goes_on):
    assert add(output=output, **begun_with) == goes_on
    give_fields()
    seen = []
    assert add(output=output, on_reading=seen.append) == goes_on
    assert seen[0].fields == {"moisture": 32.4, "battery": 2980}
    assert ["goes on with the columns" in each for each in orchard.warnings] == [True]
    Path(output).rename("old")
    assert add(output=output) == add(output=output) == ["32.4", "2980"]
    assert len(orchard.warnings) == 1


def test_a_column_never_changes_its_scale_however_many_zeros_end_it(add):
    give_fields()
    add(), add(moisture=0)
    path = Path("readings.csv")
    path.write_text(path.read_text() + path.read_text().splitlines(True)[-1] * 100)
    before = path.read_text()
    with pytest.raises(InputError, match="moisture has another type or scale than in `unpack=`"):
        add(**FLAGS)
    give_fields(FIELDS.replace("0.1", "0.01"))
    with pytest.raises(InputError, match="moisture has another type or scale than in the site"):
        add()
    assert path.read_text() == before


def test_a_spreadsheet_may_drop_zeros_and_correct_a_value_and_a_field_may_be_added(add):
    give_fields('[fields]\nmoisture = { type = "int16", scale = 0.1 }')
    rows = ["time,mote,payload,moisture,time_uncertain", *["x,a,144,32.4,"] * 2, "x,a,0144,9,"]
    Path("readings.csv").write_text("\r\n".join(rows), encoding="utf-8-sig")
    assert add() == ["32.4"]
    Path("readings.csv").write_text(f"{rows[0]}\nx,a,0144,32.4,\n")
    give_fields()
    assert add() == ["32.4"]


def test_unpack_takes_the_place_of_the_fields_and_says_so(orchard, add):
    give_fields()
    assert add(**FLAGS) == ["324", "2980"]
    assert ["takes the place of" in each for each in orchard.warnings] == [True]
