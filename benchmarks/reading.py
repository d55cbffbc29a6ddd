"""Time and memory of reading large files, beside Python's csv module, and of refusing hostile ones.

Each measurement is a process of its own. Files are synthetic, and go to a temporary folder.
"""

import gzip
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

MEMORY_CAP = 2 * 2**30
CSV_PEER = "import csv, sys; sum(1 for _ in csv.DictReader(open(sys.argv[1])))"
READ = "import sys; from twolsra.files import read_network; read_network(sys.argv[1], {})"


def write_links(path: Path, rows: int) -> None:
    """A trace of 10,000 motes with 20 neighbours each, at two powers, with a time on every row."""
    rng = np.random.default_rng(0)
    with open(path, "w") as file:
        file.write("datetime,src,dst,channel,tx_power_dbm,rssi,pdr\n")
        for start in range(0, rows, 100_000):
            src = rng.integers(0, 10_000, 100_000)
            columns = (
                np.datetime64("2024-01-01T00:00:00") + np.arange(start, start + 100_000),
                src,
                (src + rng.choice([*range(-10, 0), *range(1, 11)], len(src))) % 10_000,
                rng.integers(11, 27, len(src)),
                rng.choice([-8, 0], len(src)),
                rng.uniform(-95, -60, len(src)).round(2),
                rng.uniform(0.5, 1, len(src)).round(3),
            )
            cells = zip(*(column.astype(str).tolist() for column in columns), strict=True)
            file.writelines(",".join(row) + "\n" for row in cells)


def write_log(path: Path, rows: int) -> None:
    """A log of numbered packets: 10,000 motes with 5 neighbours each, of which a tenth is lost."""
    rng = np.random.default_rng(0)
    with open(path, "w") as file:
        file.write("timestamp,src,dst,tx_power_dbm,seq,rssi\n")
        for turn in range(rows // 45_000 + 1):
            heard = rng.permutation(50_000)[: min(45_000, rows - 45_000 * turn)]
            src, step = np.divmod(np.sort(heard), 5)
            dst, rssi = (src + step + 1) % 10_000, rng.integers(-95, -60, len(src))
            power, start = -8 * (turn % 2), 1_700_000_000 + 10 * turn
            for cells in zip(src.tolist(), dst.tolist(), rssi.tolist(), strict=True):
                file.write(f"{start},{cells[0]},{cells[1]},{power},{turn // 2},{cells[2]}\n")


def write_positions(path: Path, motes: int) -> None:
    points = np.random.default_rng(0).random((motes, 2)).tolist()
    path.write_text("id,x,y\n" + "".join(f"{i},{x},{y}\n" for i, (x, y) in enumerate(points)))


def write_bomb(path: Path) -> None:
    """A gzip of valid rows that expands to 10 GB."""
    member = gzip.compress(b"100001,100002,-8,-70.25,0.95,2024-01-31T14:05:00.0\n" * 200_000)
    path.write_bytes(gzip.compress(b"src,dst,power,rssi,pdr,time\n") + member * 1000)


def measure(label: str, *arguments: str | Path, capped: bool = False) -> float:
    """Run Python, print its time, peak memory and last complaint, and return its CPU time."""

    def cap() -> None:
        if capped:
            resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))

    start = time.perf_counter()
    command = [sys.executable, *arguments]
    child = subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, preexec_fn=cap
    )
    assert child.stderr is not None
    complaint = child.stderr.read().decode().strip().rpartition("\n")[2]
    _, status, usage = os.wait4(child.pid, 0)
    seconds, code = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
    busy, megabytes = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
    print(f"{label:<52}{busy:5.1f} s CPU {seconds:5.1f} s wall {megabytes:5.0f} MB", flush=True)
    if code:
        print(f"    exit {code}: {complaint}")
    return busy


def link_tables(folder: Path) -> None:
    seconds = []
    for rows in (500_000, 5_000_000):
        write_links(path := folder / "links.csv", rows)
        label = f"{rows:,} rows ({path.stat().st_size / 1e6:.0f} MB), 2 GB cap"
        seconds.append(measure(f"read_network, {label}", "-c", READ.format(""), path, capped=True))
    peer = measure("csv.DictReader, the same 5,000,000 rows", "-c", CSV_PEER, path)
    print(f"ten times the rows cost {seconds[1] / seconds[0]:.1f} times the time")
    print(f"a whole read costs {seconds[1] / peer:.1f} times a bare pass of csv.DictReader")


def packet_log(folder: Path) -> None:
    write_log(path := folder / "log.csv", 5_000_000)
    label = f"a log of 5,000,000 packets ({path.stat().st_size / 1e6:.0f} MB), 2 GB cap"
    measure(label, "-c", READ.format(""), path, capped=True)


def million_motes(folder: Path) -> None:
    write_positions(path := folder / "million.csv", 1_000_000)
    r_max = float(np.sqrt(16 / (np.pi * 1e6)))
    ranges = ["--r-min", str(r_max / 2), "--r-max", str(r_max)]
    measure("twolsra plan, 1,000,000 positions, greedy", *PLAN, path, *ranges, "--method", "greedy")


def refusals(folder: Path) -> None:
    write_bomb(bomb := folder / "bomb.csv.gz")
    measure("a gzip of 10 GB, 2 GB cap", *PLAN, bomb, capped=True)
    write_positions(crowd := folder / "crowd.csv", 200_000)
    ranges = ["--r-min", "2", "--r-max", "3"]
    measure("200,000 motes all in range, 2 GB cap", *PLAN, crowd, *ranges, capped=True)


PLAN = ("-c", "import sys; from twolsra.cli import main; sys.exit(main())", "plan")

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in (link_tables, packet_log, million_motes, refusals):
            part(Path(scratch))
