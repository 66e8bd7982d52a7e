"""Sorts recordings with one of SpikeInterface's sorters, at its own threshold and at a lower one.

Usage: unattended.py SORTER FOLDER STEM...
It writes FOLDER/NAME.SORTER.THRESHOLD.csv, with no spikes where the sorter fails.
"""

import sys
import tempfile
import traceback
from pathlib import Path

import numpy as np
import spikeinterface.core as si
from recordings import load, save_spikes
from spikeinterface.sorters import run_sorter

LOWER_THRESHOLD = 4.0
OWN_THRESHOLDS = {"mountainsort5": 5.5, "spykingcircus2": 5.0, "tridesclous2": 5.0}


def settings(sorter: str, threshold: float) -> dict:
    """No probe moves here, so motion correction is off."""
    if sorter == "mountainsort5":
        return {"detect_threshold": threshold, "whitening_seed": 0}
    if sorter == "tridesclous2":
        return {"detect_threshold": threshold, "seed": 0}
    detection = {"peak_sign": "neg", "detect_threshold": threshold}
    return {"apply_motion_correction": False, "detection": {"method_kwargs": detection}}


def sort(sorter: str, stem: str, threshold: float) -> tuple[np.ndarray, np.ndarray]:
    with tempfile.TemporaryDirectory() as folder:
        recording = load(stem)[0].save(folder=f"{folder}/recording", verbose=False)
        sorting = run_sorter(sorter, recording, f"{folder}/sorted", **settings(sorter, threshold))
        spikes = sorting.to_spike_vector()
        return spikes["sample_index"].copy(), spikes["unit_index"].copy()


def main(sorter: str, folder: str, *stems: str) -> None:
    si.set_global_job_kwargs(n_jobs=1, progress_bar=False)
    for stem in stems:
        for threshold in (OWN_THRESHOLDS[sorter], LOWER_THRESHOLD):
            path = Path(folder, f"{Path(stem).name}.{sorter}.{threshold}.csv")
            if path.exists():
                continue
            try:
                save_spikes(str(path), *sort(sorter, stem, threshold))
            except Exception:
                path.with_suffix(".log").write_text(traceback.format_exc())
                save_spikes(str(path), np.empty(0), np.empty(0))


if __name__ == "__main__":
    main(*sys.argv[1:])
