"""A float32 GRU of 96 units, fitted on the first 85% of a recording and scored on the rest.

Usage: gru.py RECORDING
"""

import json
import sys
import time

import numpy as np
import torch
from torch import Tensor, nn

UNITS, STEPS, LANES, BINS, SETTLING_BINS = 96, 1200, 32, 32, 5
DROPPED_SHARE = 0.3


def standardised(values: np.ndarray, end: int) -> Tensor:
    spread = values[:end].std(axis=0)
    scaled = (values - values[:end].mean(axis=0)) / (spread + 0.1 * spread.mean())
    return torch.tensor(scaled, dtype=torch.float32)


def main(path: str) -> None:
    torch.set_num_threads(1)
    torch.manual_seed(0)
    archive = np.load(path)
    end = round(0.85 * len(archive["counts"]))
    counts, targets = (standardised(archive[name], end) for name in ("counts", "velocity"))
    gru, readout = nn.GRU(counts.shape[1], UNITS), nn.Linear(UNITS, targets.shape[1])
    parameters = [*gru.parameters(), *readout.parameters()]
    optimiser = torch.optim.AdamW(parameters, weight_decay=0.1)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 6e-3, STEPS, pct_start=0.05)

    start = time.perf_counter()
    for _ in range(STEPS):
        bins = torch.arange(BINS)[:, None] + torch.randint(end - BINS, (LANES,))
        outputs = readout(gru(nn.functional.dropout(counts[bins], DROPPED_SHARE))[0])
        optimiser.zero_grad()
        (outputs - targets[bins])[SETTLING_BINS:].square().mean().backward()
        optimiser.step()
        schedule.step()
    seconds = time.perf_counter() - start

    with torch.no_grad():
        errors = (readout(gru(counts)[0]) - targets)[end:].square().mean(dim=0)
    accuracy = 1 - (errors / targets[end:].var(dim=0)).mean().item()
    held = sum(parameter.nbytes for parameter in parameters) + 4 * UNITS
    print(json.dumps({"accuracy": accuracy, "seconds": seconds, "workingBytes": held}))


if __name__ == "__main__":
    main(sys.argv[1])
