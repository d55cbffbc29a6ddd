"""The one way down to the motes. A mote loads none of it until its parent has mail.

The host writes **letters**, each sealed for one mote, and at most one **parcel**, which holds a
program. Every mote copies both from its parent (`post`), and acts on the letters that are for it
(`inbox`). Its receipts go up as readings do.
"""

# The two files.
LETTERS, PARCEL = 0, 1
PAGE = 21  # bytes in a frame
BLOCK = 630  # in a slot: 30 pages, or 18 letters
MOST_LETTER_BLOCKS, MOST_PARCEL_BLOCKS = 24, 27
LETTER_SIZE = 35

# The kinds of letter.
MESSAGE, ROLL_CALL, SETTINGS, PROGRAM, KEY = 0, 1, 2, 3, 4
TRY, KEEP, UNDO = 0, 1, 2  # what to do with settings

# What a receipt says. Only TRYING is followed by another.
DONE, TRYING, TOO_OLD, FAILED = 0, 1, 2, 3
LAST_PART = 0x40
TEXT_PART = 7  # bytes
