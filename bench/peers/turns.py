"""How a peer takes turns with Spikelet: it answers each line of input with a line of JSON."""

import json
import re
import sys
from collections.abc import Callable
from pathlib import Path
from time import perf_counter_ns


def timed(work: Callable[..., object], *arguments: object) -> float:
    """Microseconds."""
    start = perf_counter_ns()
    work(*arguments)
    return (perf_counter_ns() - start) / 1000


def peak_bytes() -> int:
    """getrusage would count the memory of the program that started this one."""
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def serve(take_turn: Callable[[int], list[float]], summarise: Callable[[], dict]) -> None:
    """A number asks for that turn's times, and an empty line for the summary."""
    for line in sys.stdin:
        if line.strip():
            answer: object = take_turn(int(line))
        else:
            answer = {"processBytes": peak_bytes(), **summarise()}
        print(json.dumps(answer), flush=True)
