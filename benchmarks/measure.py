"""What the benchmarks share: clocks, the million-mote network and a way to report."""

import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import count
from pathlib import Path

import numpy as np

from twolsra import Network

SHARED = Path(__file__).resolve().parents[2] / "shared"
TWOLSRA = str(Path(sys.executable).with_name("twolsra"))


def best_seconds(jobs: Sequence[Callable[[], object]], repeats: int = 5) -> list[float]:
    """Each job's best time. They take turns, so that a busy spell hits them all."""
    best = [math.inf] * len(jobs)
    for _ in range(repeats):
        for at, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[at] = min(best[at], time.perf_counter() - start)
    return best


def run_process(command: Sequence[str], env: Mapping[str, str] | None = None) -> float:
    """The seconds that a command takes. It must succeed."""
    start = time.perf_counter()
    subprocess.run(
        command, stdout=subprocess.DEVNULL, env={**os.environ, **(env or {})}, check=True
    )
    return time.perf_counter() - start


def square_ranges(n: int) -> tuple[float, float]:
    """Ranges that give n motes in the unit square about 4 and 16 neighbours each."""
    r_max = math.sqrt(16 / (math.pi * n))
    return r_max / 2, r_max


def square_network(n: int) -> Network:
    """n uniform motes in the unit square, from the first seed that full power connects."""
    draws = (np.random.default_rng(seed).random((n, 2)) for seed in count())
    networks = (Network.from_positions(points, *square_ranges(n)) for points in draws)
    return next(net for net in networks if net.pieces(True).max() == 0)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("|", " | ".join(header), "|\n" + "|---" * len(header) + "|")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)
    print()


def verdict(what: str, figure: str, met: bool) -> bool:
    print(f"{'met   ' if met else 'MISSED'} {what}: {figure}", flush=True)
    return met


def run_chosen(sweeps: Sequence[Callable[[], bool]]) -> None:
    """Run the sweeps named on the command line, or all. The exit status says if all were met."""
    chosen = [sweep for sweep in sweeps if sweep.__name__ in sys.argv[1:]] or sweeps
    results = [sweep() for sweep in chosen]
    sys.exit(not all(results))
