"""Times one call to whichever Pascaline this Python has. `release.timed` runs it.

It reads a JSON job, and repeats the call `repeats` times or until `seconds` are spent. It writes
the best time, how far the process's peak memory rose, and a book's results.
"""

from __future__ import annotations

import json
import math
import sys
import time
from pathlib import Path

import pascaline


def peak_bytes() -> int:
    """Linux's count for this program. That of `getrusage` starts from its parent's."""
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


def main() -> None:
    job = json.load(sys.stdin)
    call, keywords = getattr(pascaline, job["function"]), job.get("keywords", {})
    pascaline.price_book([dict(spot=1, vol=0.2, rate=0, maturity=1, right="put", strike=1)])
    times: list[float] = []
    before = peak_bytes()
    while len(times) < job["repeats"] and sum(times) <= job.get("seconds", math.inf):
        start = time.process_time()
        result = call(*job["arguments"], **keywords)
        times.append(time.process_time() - start)
    used = dict(seconds=min(times), bytes=peak_bytes() - before)
    print(json.dumps(used | dict(results=list(result) if job["arguments"] else [])))


if __name__ == "__main__":
    main()
