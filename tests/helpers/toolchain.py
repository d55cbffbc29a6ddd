"""The MicroPython interpreters and compiler that the firmware is tested with."""

import fcntl
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import mpy_cross
from support import ROOT

from twolsra.fleet.flashing._bundle import _compiled, _numbering
from twolsra.fleet.flashing._numbering import with_numbered_names

FIRMWARE = ROOT / "firmware"
PREFIX = ROOT / ".micropython"
PACKAGE = "micropython=1.29.0"
OLDEST = (1, 29)
HOW_TO_GET = (
    "needs MicroPython 1.29 or later: put its unix port on PATH as `micropython`, or install "
    "micromamba, mamba or conda, and the tests will take it from conda-forge"
)

PREFIX_32 = ROOT / ".micropython32"
DEBIAN_SOURCE = (
    "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] {mirror} trixie main"
)
LAUNCHER_32 = """#!/bin/sh
usr=$(dirname "$0")/usr
lib=$usr/lib/i386-linux-gnu
exec "$lib/ld-linux.so.2" --library-path "$lib" "$usr/bin/micropython" "$@"
"""
HOW_TO_GET_32 = (
    "needs a 32-bit MicroPython: put its unix port on PATH as `micropython32`, or run on Debian "
    "for x86, where the tests unpack the i386 package"
)


@contextmanager
def one_worker_at_a_time():
    with open(__file__) as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def passes(interpreter, check):
    return subprocess.run([interpreter, "-c", check], capture_output=True).returncode == 0


def installed():
    """The interpreter on PATH or the one installed earlier, whichever is recent enough."""
    found = (shutil.which("micropython"), shutil.which("micropython", path=PREFIX / "bin"))
    check = f"import sys; assert sys.implementation.version[:2] >= {OLDEST}"
    return next((path for path in found if path and passes(path, check)), None)


def find_micropython():
    """The path of the interpreter, installed if need be; None where that cannot be done."""
    with one_worker_at_a_time():
        conda = next(filter(None, map(shutil.which, ("micromamba", "mamba", "conda"))), None)
        if conda and not installed():
            shutil.rmtree(PREFIX, ignore_errors=True)
            channel = ["--override-channels", "--channel", "conda-forge"]
            subprocess.run([conda, "create", "--quiet", "--yes", "-p", PREFIX, *channel, PACKAGE])
        return installed()


def installed_32():
    found = (shutil.which("micropython32"), shutil.which("micropython32", path=PREFIX_32))
    check = "import sys; assert sys.maxsize == 2**31 - 1"
    return next((path for path in found if path and passes(path, check)), None)


def apt_mirrors():
    """Where this machine takes its own packages from, the likeliest to be Debian's first."""
    if not shutil.which("apt-get"):
        return []
    ask = ["apt-get", "indextargets", "--no-release-info", "--format", "$(REPO_URI)"]
    mirrors = set(subprocess.run(ask, capture_output=True, text=True).stdout.split())
    return sorted(mirrors, key=lambda mirror: (not mirror.endswith("/debian/"), mirror))


def unpack_i386(mirror, scratch):
    """Unpack the package and its libraries. apt works in `scratch`, and installs nothing."""
    (scratch / "sources.list").write_text(DEBIAN_SOURCE.format(mirror=mirror))
    (scratch / "status").touch()
    for folder in ("lists", "archives"):
        (scratch / folder / "partial").mkdir(parents=True)
    options = {
        "Dir::Etc::sourcelist": scratch / "sources.list",
        "Dir::Etc::sourceparts": "-",
        "Dir::State": scratch,
        "Dir::State::status": scratch / "status",
        "Dir::Cache": scratch,
        "APT::Architecture": "i386",
        "APT::Architectures::": "i386",
        "Acquire::Languages": "none",
        "Acquire::Retries": 3,
    }
    apt = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in options.items())]
    subprocess.run([*apt, "update"])
    subprocess.run([*apt, "install", "--download-only", "--no-install-recommends", "micropython"])
    shutil.rmtree(PREFIX_32, ignore_errors=True)
    PREFIX_32.mkdir()
    for package in scratch.glob("archives/*.deb"):
        subprocess.run(["dpkg", "-x", package, PREFIX_32], check=True)
    (PREFIX_32 / "micropython32").write_text(LAUNCHER_32)
    (PREFIX_32 / "micropython32").chmod(0o755)


def find_micropython_32():
    """As `find_micropython`, with the words of a board, and so with a heap like a board's."""
    with one_worker_at_a_time():
        for mirror in apt_mirrors():
            if not installed_32():
                with tempfile.TemporaryDirectory() as scratch:
                    unpack_i386(mirror, Path(scratch))
        return installed_32()


def firmware_sources():
    return sorted(FIRMWARE.rglob("*.py"))


def compile_file(source, target, *options):
    target.parent.mkdir(parents=True, exist_ok=True)
    assert mpy_cross.run(*options, "-o", target, source).wait() == 0


def numbered(script):
    """A script that reaches inside the firmware must know it by the names that a board does."""
    return with_numbered_names(script, *_numbering())


def compile_firmware(folder):
    """Put the whole firmware in `folder` as .mpy files, compiled as `flash` does it."""
    for source in firmware_sources():
        path = source.relative_to(FIRMWARE).with_suffix(".mpy")
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(_compiled(path.as_posix(), source.read_bytes()))
