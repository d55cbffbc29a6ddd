"""A program on its way: its files, encrypted under their own digest, which only a letter gives.

The plain text is a salt (8 bytes) and the program's checksum (2). Then each file has the lengths
of its name (1) and of its content (2), and those two.
"""

import struct
from hashlib import sha256

from ..core.const import const
from ..link.keys import Key

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

SALT_SIZE = 8
FILE_HEAD = ">BH"
_CHUNK = const(30)  # which divides a block


def crypt(digest: bytes, blocks: "Iterable[bytes]") -> "Iterator[bytes]":
    """Encrypt or decrypt, a few bytes at a time."""
    key, count = Key(digest), 0
    for block in blocks:
        for at in range(0, len(block), _CHUNK):
            yield key.crypt(count.to_bytes(2, "big"), block[at : at + _CHUNK])
            count += 1


def digest_of(chunks: "Iterable[bytes]") -> bytes:
    hasher = sha256()
    for chunk in chunks:
        hasher.update(chunk)
    digest: bytes = hasher.digest()[:16]
    return digest


class Reader:
    """Takes the plain text apart, and never holds much of it."""

    def __init__(self, chunks: "Iterator[bytes]") -> None:
        self._chunks, self._rest = chunks, b""
        self.checksum = int.from_bytes(self._read(SALT_SIZE + 2)[SALT_SIZE:], "big")

    def _read(self, size: int) -> bytes:
        if len(self._rest) < size:
            for chunk in self._chunks:
                self._rest += chunk
                if len(self._rest) >= size:
                    break
        data, self._rest = self._rest[:size], self._rest[size:]
        return data

    def files(self) -> "Iterator[tuple[str, Iterator[bytes]]]":
        """Each file's name, and its pieces, which must be taken before the next file."""
        while head := self._read(3):
            name_size, size = struct.unpack(FILE_HEAD, head)
            yield self._read(name_size).decode(), self._pieces(size)

    def _pieces(self, size: int) -> "Iterator[bytes]":
        for left in range(size, 0, -_CHUNK):
            yield self._read(min(left, _CHUNK))
