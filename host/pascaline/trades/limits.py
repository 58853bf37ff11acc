"""What the host accepts. Each limit is far above real use, and checked before any large work."""

MAX_ASSETS = 12
MAX_STEPS = 10_000_000
MAX_YEARS = 1_000
#: The size of any number, so that products of several stay inside float64.
MAX_NUMBER = 1e30
#: A rate or a yield times the maturity. Money then grows three-million-fold.
MAX_GROWTH = 15
#: Entries in one list of a trade: exercise or monitoring dates, barriers, dividends or a curve.
MAX_ENTRIES = 10_000
#: Barriers on one trade. Of those that differ only in level and are always watched, one counts.
MAX_BARRIERS = 256
#: Characters in one line of JSON Lines or CSV.
MAX_LINE = 1_000_000
#: Bytes in a JSON file, which is read whole. JSON Lines and tables stream, and have no limit.
MAX_JSON = 256 * 2**20
#: Bytes in a file of curves, which is read whole.
MAX_CURVE_FILE = 16 * 2**20
#: Bytes that an Excel workbook unpacks to.
MAX_UNPACKED = 2 * 2**30
MAX_COLUMNS = 2_000
#: Lists and objects inside one another, in one trade.
MAX_NESTING = 32
