"""A sensing program: each mote sends its soil moisture and battery voltage to the gateway.

twolsra flash ... --main sensing.py
twolsra collect ... --unpack ">hH" --fields moisture,battery_mv
"""

import struct

from twolsra_mote.board import main, start


def read_sensors() -> tuple[int, int]:
    """Put your own measurements here. These two are made up, so that any board can run this."""
    moisture, battery_mv = 412, 3000
    return moisture, battery_mv


def program() -> None:
    board = start()

    def step() -> None:
        # A full queue refuses the reading. The mote counts that, and `collect` reports it.
        board.mote.send_to_gateway(struct.pack(">hH", *read_sensors()))

    board.run(step)  # once in each of the site's intervals, sleeping in between if the site does


if __name__ == "__main__":
    main(program)
