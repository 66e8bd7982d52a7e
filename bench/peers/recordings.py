"""The recordings that the peers and Spikelet share. Run by itself, it generates a dense one.

Usage: recordings.py STEM CHANNELS UNITS SECONDS SEED
"""

import sys
from pathlib import Path

import numpy as np
import probeinterface
import spikeinterface.core as si

MICROVOLTS_A_STEP = 0.195
TETRODE = [[0, 0], [20, 0], [0, 20], [20, 20]]


def load(stem: str) -> tuple[si.BaseRecording, si.BaseSorting]:
    """A recording in memory, turned over if its spikes point up, and its true spikes."""
    archive = np.load(f"{stem}.npz")
    signal = archive["signal"].reshape(len(archive["signal"]), -1)
    rate = float(archive["sample_rate"])
    samples, units = np.loadtxt(
        f"{stem}.truth.csv", delimiter=",", skiprows=1, usecols=(0, 1), dtype=int, unpack=True
    )
    if np.median(signal[samples].max(axis=1) + signal[samples].min(axis=1).astype(float)) > 0:
        signal = -signal
    recording = si.NumpyRecording([signal], rate)
    recording.set_channel_gains(1.0)
    recording.set_channel_offsets(0.0)
    recording.set_probe(probe_of(Path(f"{stem}.probe.json"), signal.shape[1]))
    return recording, si.NumpySorting.from_samples_and_labels([samples], [units], rate)


def probe_of(path: Path, channels: int) -> probeinterface.Probe:
    if path.exists():
        return probeinterface.read_probeinterface(path).probes[0]
    probe = probeinterface.Probe(ndim=2)
    probe.set_contacts(TETRODE[:channels], shapes="circle", shape_params={"radius": 6})
    probe.set_device_channel_indices(range(channels))
    return probe


def save_spikes(path: str, samples: np.ndarray, units: np.ndarray) -> None:
    table = np.column_stack([samples, units])
    np.savetxt(path, table, fmt="%d", delimiter=",", header="sample,unit", comments="")


def generate(stem: str, channels: int, units: int, seconds: int, seed: int) -> None:
    """SpikeInterface's generator with its defaults, through a 16-bit converter."""
    recording, truth = si.generate_ground_truth_recording(
        durations=[float(seconds)], num_channels=channels, num_units=units, seed=seed
    )
    signal = np.round(recording.get_traces() / MICROVOLTS_A_STEP).astype(np.int16)
    np.savez(f"{stem}.npz", signal=signal, sample_rate=recording.sampling_frequency)
    probeinterface.write_probeinterface(f"{stem}.probe.json", recording.get_probe())
    spikes = truth.to_spike_vector()
    save_spikes(f"{stem}.truth.csv", spikes["sample_index"], spikes["unit_index"])


if __name__ == "__main__":
    generate(sys.argv[1], *map(int, sys.argv[2:]))
