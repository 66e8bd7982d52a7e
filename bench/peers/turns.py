"""How a peer takes turns with Spikelet: it answers each line of input with a line of JSON."""

import json
import resource
import sys
from collections.abc import Callable
from time import perf_counter_ns


def timed(work: Callable[..., object], *arguments: object) -> float:
    """Microseconds."""
    start = perf_counter_ns()
    work(*arguments)
    return (perf_counter_ns() - start) / 1000


def serve(take_turn: Callable[[int], list[float]], summarise: Callable[[], dict]) -> None:
    """A number asks for that turn's times, and an empty line for the summary."""
    for line in sys.stdin:
        if line.strip():
            answer: object = take_turn(int(line))
        else:
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
            answer = {"processBytes": peak, **summarise()}
        print(json.dumps(answer), flush=True)
