import pytest
from toolchain import HOW_TO_GET_32, find_micropython_32


@pytest.fixture(scope="session")
def micropython32():
    """The path of a real MicroPython interpreter with 32-bit words, as on a board."""
    return find_micropython_32() or pytest.skip(HOW_TO_GET_32)


@pytest.fixture(params=["micropython", "micropython32"])
def each_micropython(request):
    return request.getfixturevalue(request.param)
