"""The path-loss fit on synthetic surveys, and the relays on random split sites."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from twolsra import Network
from twolsra.analysis import fit_path_loss, relays
from twolsra.files import Survey


def exponent_errors(motes: int, scatter: float, seed: int) -> tuple[float, float]:
    """How far off our fit is, and least squares, when links below -90 dBm are not heard."""
    rng = np.random.default_rng(seed)
    exponent = rng.uniform(2, 4)
    places = rng.uniform(0, 10 ** (50 / (10 * exponent)) * 1.5, (motes, 2))
    x = 10 * np.log10(cdist(places, places) + np.eye(motes))
    shadow = np.triu(rng.normal(0, scatter, (motes, motes)))
    loss = 40 + exponent * x + shadow + shadow.T
    rows = [
        {"src": u, "dst": v, "power": power, "rssi": power - loss[u, v]}
        for u, v in np.argwhere(np.eye(motes) == 0).tolist()
        for power in (-12, 0)
        if power - loss[u, v] > -90
    ]
    survey = replace(Survey.from_rows(rows, ids=range(motes)), positions=places)
    heard = survey.src, survey.dst
    line = np.polyfit(x[heard], loss[heard], 1)
    return fit_path_loss(survey).exponent - exponent, line[0] - exponent


def relay_counts(seed: int, reach: float = 30) -> tuple[int, int]:
    """Our relays, and those of a spanning tree of the gaps."""
    points = np.random.default_rng(seed).uniform(0, 250, (40, 2))
    found = relays(Network.from_positions(points, 10, reach), reach)
    return len(found.names), sum(math.ceil(gap.length / reach) - 1 for gap in found.gaps)


if __name__ == "__main__":
    print("| motes | scatter | within 0.2 | mean error | least squares: within 0.2 | mean error |")
    for motes, scatter in [(10, 2), (10, 4), (20, 4), (40, 4), (40, 8)]:
        errors = np.array([exponent_errors(motes, scatter, seed) for seed in range(100)])
        cells = [f"{np.mean(abs(each) < 0.2):.0%} | {each.mean():+.2f}" for each in errors.T]
        print(f"| {motes} | {scatter} dB | {' | '.join(cells)} |")
    ours, by_tree = np.sum([relay_counts(seed) for seed in range(200)], axis=0)
    print(f"relays: {ours}, against {by_tree} for spanning trees")
