"""Damaged files of every format give a network, a plan or an InputError, and nothing else."""

import io
import random

import pytest
from mutation import SAMPLES, as_bytes, fuzz, harmlessly_changed

from twolsra.files import read_network

TEXTS = [
    name
    for name, (text, options) in SAMPLES.items()
    if isinstance(text, str) and options is not None
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
def test_mutated_files(name):
    read, refused = fuzz(name, range(10_000 // len(SAMPLES) + 1))
    assert read > 0 and refused > 0


@pytest.mark.parametrize("name", TEXTS)
def test_harmless_changes_change_nothing(name):
    def read(data):
        net = read_network(io.BytesIO(data), **SAMPLES[name][1])
        places = () if net.positions is None else zip(net.ids, net.positions.tolist(), strict=True)
        return net.tables(), dict(places)

    text = SAMPLES[name][0]
    usual = read(as_bytes(text))
    for seed in range(30):
        assert read(data := harmlessly_changed(text, random.Random(seed))) == usual, data
