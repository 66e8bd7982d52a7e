"""What the SNN's peers share: a fitted network, the bins to run it on, and how they are scored."""

import json
from collections.abc import Callable
from pathlib import Path

import numpy as np
from turns import serve, timed


def load(path: str) -> dict:
    """Lists become float32. Each matrix has a row for each source."""
    fields = json.loads(Path(path).read_text())
    return {
        name: np.array(value, dtype=np.float32) if isinstance(value, list) else value
        for name, value in fields.items()
    }


def take_turns(
    task: dict, step: Callable[[int], object], read: Callable[[], np.ndarray], held: int
) -> None:
    """`step` takes one bin, and `read` then gives its outputs. `held` is its arrays' bytes."""
    outputs = []

    def take_turn(turn: int) -> list[float]:
        times = []
        for bin_index in range(turn * task["turnBins"], (turn + 1) * task["turnBins"]):
            times.append(timed(step, bin_index))
            outputs.append(read().copy())
        return times

    def summarise() -> dict:
        scored = slice(task["scoredFrom"], len(outputs))
        truth = task["targets"][scored]
        errors = ((np.array(outputs)[scored] - truth) ** 2).mean(axis=0)
        return {"accuracy": float(1 - (errors / truth.var(axis=0)).mean()), "workingBytes": held}

    serve(take_turn, summarise)
