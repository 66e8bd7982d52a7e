"""SpikeInterface's matching engines, given templates from the true spikes.

Usage: matching.py STEM           tries every engine's settings, and prints each one's result
       matching.py STEM SETTINGS  takes turns of a second of signal with one of those
"""

import json
import sys
import tracemalloc
from collections.abc import Iterator

import numpy as np
import spikeinterface.core as si
import spikeinterface.preprocessing as steps
from recordings import load
from spikeinterface.comparison import compare_sorter_to_ground_truth
from spikeinterface.sortingcomponents.matching.method_list import matching_methods
from turns import serve, timed

TRIAL_SECONDS = 8
BEFORE_MS, AFTER_MS = 1.0, 2.0
CONDITIONING = ("none", "band-pass", "whitened")
# The signal is scaled to a noise of 1, so wobble's threshold is a squared SNR.
OPTIONS = {
    "nearest": [{"detect_threshold": level} for level in (5, 4, 3)],
    "tdc-peeler": [
        {"detect_threshold": level, "use_fine_detector": fine}
        for level, fine in ((5, False), (3.5, False), (5, True))
    ],
    "circus-omp": [
        {"amplitudes": [least, np.inf], "rank": rank}
        for least, rank in ((0.6, 5), (0.6, 2), (0.4, 3))
    ],
    # With one phase, wobble fails on some chunks with an IndexError.
    "wobble": [
        {"threshold": level, "jitter_factor": phases, "approx_rank": rank}
        for level, phases, rank in ((50, 8, 5), (20, 4, 3), (20, 2, 2))
    ],
}


def conditioned(raw: si.BaseRecording, kind: str) -> si.BaseRecording:
    recording = raw
    if kind != "none":
        top = min(6000, 0.4 * raw.sampling_frequency)
        recording = steps.bandpass_filter(
            raw,
            150,
            top,
            filter_order=2,
            ftype="bessel",
            dtype="float32",
            ignore_low_freq_error=True,
        )
    if kind == "whitened":
        recording = steps.whiten(recording, mode="local", radius_um=100, dtype="float32", seed=0)
    return steps.zscore(recording, dtype="float32", seed=0)


def templates_of(recording: si.BaseRecording, truth: si.BaseSorting) -> si.Templates:
    rate = recording.sampling_frequency
    before, after = round(BEFORE_MS * rate / 1000), round(AFTER_MS * rate / 1000)
    spikes, units = truth.to_spike_vector(), truth.unit_ids
    means = si.estimate_templates(recording, spikes, units, before, after, return_in_uV=False)
    dense = si.Templates(means, rate, before, is_in_uV=False, probe=recording.get_probe())
    sizes = np.ptp(means, axis=1)
    return dense.to_sparse((sizes > 1) | (sizes == sizes.max(axis=1, keepdims=True)))


class Matcher:
    """One engine, fed as SpikeInterface's pipeline feeds it, with its set-up left out."""

    def __init__(
        self, recording: si.BaseRecording, templates: si.Templates, settings: dict
    ) -> None:
        engine = matching_methods[settings["engine"]]
        options = dict(OPTIONS[settings["engine"]][settings["options"]])
        channels = recording.get_num_channels()
        options.update(
            {name: min(rank, channels) for name, rank in options.items() if "rank" in name}
        )
        if settings["engine"] == "wobble":
            options = {"parameters": {**options, "shared_memory": False}}
        if engine.need_noise_levels:
            options["noise_levels"] = np.ones(channels, dtype="float32")
        else:
            options["shared_memory"] = False
        self.recording = recording
        self.second = round(recording.sampling_frequency)
        self.seconds = recording.get_num_samples() // self.second
        self.node = engine(recording, templates=templates, **options)

    def match(self, second: int) -> np.ndarray:
        start, margin = second * self.second, self.node.get_margin()
        end = start + self.second
        traces, _, _ = si.get_chunk_with_margin(
            self.recording.segments[0], start, end, None, margin, add_zeros=True
        )
        (spikes,) = self.node.compute(traces, start, end, 0, margin)
        spikes["sample_index"] += start - margin
        return spikes


def accuracy_of(chunks: list[np.ndarray], matcher: Matcher, truth: si.BaseSorting) -> float:
    spikes = np.concatenate(chunks)
    if len(spikes) == 0:
        return 0.0
    found = si.NumpySorting.from_samples_and_labels(
        [spikes["sample_index"]], [spikes["cluster_index"]], truth.sampling_frequency
    )
    part = truth.frame_slice(0, len(chunks) * matcher.second, check_spike_frames=False)
    return float(compare_sorter_to_ground_truth(part, found).get_performance()["accuracy"].mean())


def trial_of(matcher: Matcher, truth: si.BaseSorting) -> dict:
    chunks: list[np.ndarray] = []
    times = [timed(lambda at: chunks.append(matcher.match(at)), at) for at in range(TRIAL_SECONDS)]
    return {"accuracy": accuracy_of(chunks, matcher, truth), "us": float(np.median(times))}


def trials(stem: str) -> Iterator[dict]:
    raw, truth = load(stem)
    for kind in CONDITIONING:
        recording = conditioned(raw, kind)
        templates = templates_of(recording, truth)
        for engine, choices in OPTIONS.items():
            for options in range(len(choices)):
                settings = {"engine": engine, "conditioning": kind, "options": options}
                matcher = Matcher(recording, templates, settings)
                try:
                    yield {"settings": settings, **trial_of(matcher, truth)}
                except (ValueError, IndexError) as error:
                    print(f"{settings} fails: {error}", file=sys.stderr)


def take_turns(stem: str, settings: dict) -> None:
    raw, truth = load(stem)
    recording = conditioned(raw, settings["conditioning"])
    templates = templates_of(recording, truth)
    matcher = Matcher(recording, templates, settings)

    def summarise() -> dict:
        chunks = [matcher.match(second) for second in range(matcher.seconds)]
        tracemalloc.start()
        traced = Matcher(recording, templates, settings)
        tracemalloc.reset_peak()
        traced.match(1)
        working = tracemalloc.get_traced_memory()[1]
        return {"accuracy": accuracy_of(chunks, matcher, truth), "workingBytes": working}

    serve(lambda turn: [timed(matcher.match, turn % matcher.seconds)], summarise)


if __name__ == "__main__":
    si.set_global_job_kwargs(n_jobs=1, progress_bar=False)
    if len(sys.argv) > 2:
        take_turns(sys.argv[1], json.loads(sys.argv[2]))
    else:
        for trial in trials(sys.argv[1]):
            print(json.dumps(trial), flush=True)
