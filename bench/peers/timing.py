"""How a Python peer reports its time to the bench command."""
import sys
import time
from typing import Callable, TypeVar

Answer = TypeVar("Answer")


def timed(repeats: int, count: int, work: Callable[[], Answer]) -> Answer:
    """Repeat work, which does count units of the row's work, and report the least CPU time of a unit."""
    least = float("inf")
    for _ in range(repeats):
        start = time.process_time()
        answer = work()
        least = min(least, time.process_time() - start)
    print("cpu_s", least / count, file=sys.stderr)
    return answer
