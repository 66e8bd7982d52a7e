"""MountainSort5 on raw tetrodes and wires, and SpikeInterface's drifting probes.

It reads JSON: "sort" has recordings to sort, and "probes" those to generate.
It writes beside each stem.
"""

import contextlib
import io
import json
import sys
import tempfile
import time

import numpy as np
import probeinterface
import spikeinterface.core as si
from recordings import load, save_spikes
from spikeinterface.generation import generate_drifting_recording
from spikeinterface.sorters import run_sorter

SETTINGS = [
    {"detect_threshold": threshold, "scheme": scheme}
    for threshold in (5.5, 4.0)
    for scheme in ("1", "2")
]
STEPS_A_MICROVOLT = 2


def sort(stem: str) -> float:
    """Writes a table for each setting, and gives the seconds that the quickest took."""
    seconds = []
    for index, settings in enumerate(SETTINGS):
        with tempfile.TemporaryDirectory() as folder:
            recording = load(stem)[0].save(folder=f"{folder}/recording", verbose=False)
            band = {"freq_max": min(6000, 0.45 * recording.sampling_frequency)}
            start = time.perf_counter()
            sorting = run_sorter("mountainsort5", recording, f"{folder}/sorted", **settings, **band)
            seconds.append(time.perf_counter() - start)
            spikes = sorting.to_spike_vector()
            save_spikes(f"{stem}.peer{index}.csv", spikes["sample_index"], spikes["unit_index"])
    return min(seconds)


def generate(stem: str, channels: int, units: int, seconds: int, seed: int, drift: float) -> None:
    """Two columns 20 µm apart. The probe moves half of the drift to each side, and back."""
    probe = {"num_columns": 2, "num_contact_per_column": channels // 2, "xpitch": 20, "ypitch": 20}
    probe |= {"contact_shapes": "square", "contact_shape_params": {"width": 12}}
    motion = {"drift_mode": "zigzag", "non_rigid_gradient": None, "t_start_drift": 0.0}
    motion |= {"t_end_drift": None, "period_s": seconds}
    reach = max(drift, 1) / 2
    still, moving, truth = generate_drifting_recording(
        num_units=units,
        duration=float(seconds),
        generate_probe_kwargs=probe,
        generate_displacement_vector_kwargs={
            "displacement_sampling_frequency": 5.0,
            "drift_start_um": [0, reach],
            "drift_stop_um": [0, -reach],
            "drift_step_um": 1,
            "motion_list": [motion],
        },
        seed=seed,
    )
    recording = moving if drift > 0 else still
    signal = np.round(STEPS_A_MICROVOLT * recording.get_traces()).astype(np.int16)
    np.savez(f"{stem}.npz", signal=signal, sample_rate=recording.sampling_frequency)
    probeinterface.write_probeinterface(f"{stem}.probe.json", recording.get_probe())
    spikes = truth.to_spike_vector()
    save_spikes(f"{stem}.truth.csv", spikes["sample_index"], spikes["unit_index"])


if __name__ == "__main__":
    question = json.load(sys.stdin)
    si.set_global_job_kwargs(n_jobs=1, progress_bar=False)
    with contextlib.redirect_stdout(io.StringIO()):
        for wanted in question.get("probes", []):
            generate(**wanted)
        answer = [sort(stem) for stem in question.get("sort", [])]
    print(json.dumps(answer))
