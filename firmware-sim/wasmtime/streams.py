"""Runs standard input through a pipeline in the user's own units, and gives rows to print."""

from __future__ import annotations

import math
import struct
import sys
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from pipeline import Pipeline

ONE = 4096
CHANCE_ONE = 32767
MISSING = -(2**31)
GAP = -32768
TYPES = {"int16": "h", "uint16": "H", "int32": "i", "float32": "f", "float64": "d"}


def header(pipeline: Pipeline) -> list[str]:
    names: list[str] | None = pipeline.facts["gives"].get("names")
    if names is None:
        return ["sample", "unit", "amplitude"]
    # A spreadsheet would run a name that starts like a formula.
    return ["time_s", *("'" * name.startswith(tuple("=+-@")) + name for name in names)]


def trace_header(pipeline: Pipeline) -> list[str]:
    return ["time_s", *(f"ch{channel}" for channel in range(pipeline.facts["channels"]))]


def run_counts(
    pipeline: Pipeline, lines: Iterable[str], mode: int, learn: bool
) -> Iterator[list[str]]:
    """Each line has a bin's counts, any LFP and, to learn from, its target. Empty is missing."""
    facts = pipeline.facts
    channels, takes = facts["channels"], facts["takes"]
    counted = len(takes["channelNames"])
    least = -sys.float_info.max if "offset" in takes else 0
    width = channels + facts["outputs"]
    for index, line in enumerate(line for line in lines if line.strip()):
        try:
            row = [float(cell.strip() or "nan") for cell in line.split(",")]
        except ValueError:
            row = []
        counts = row[:counted]
        if len(row) not in (width, width if learn else channels) or not all(
            least <= count < math.inf or (math.isnan(count) and "takesGaps" in takes)
            for count in counts
        ):
            lfp = f" and {channels - counted} samples of LFP" if "lfp" in takes else ""
            raise ValueError(
                f"Row {index + 1} is not {counted} counts{lfp} between commas, "
                f"then {facts['outputs']} targets, which only --learn needs."
            )
        frame = struct.pack(f"<{channels}h", *_bin_levels(pipeline, counts, row[counted:channels]))
        _, values = pipeline.push(frame, mode, _scores(pipeline, row[channels:]) if learn else None)
        yield _bin_row(pipeline, index * facts["takes"]["binSeconds"], values or b"")


def run_voltage(
    pipeline: Pipeline, source: BinaryIO, dtype: str, mode: int, flush: bool
) -> Iterator[list[str]]:
    """With `flush`, the last milliseconds are decided too, and the state is not one to resume."""
    facts = pipeline.facts
    gives = facts["gives"]
    frame_bytes = 2 * facts["channels"]
    pushed = bins = 0
    end = math.inf
    for frames in _blocks(pipeline, source, dtype, flush):
        if not frames:
            end = pushed
            continue
        spikes, values = pipeline.push(frames, mode)
        pushed += len(frames) // frame_bytes
        if gives["kind"] == "spikes":
            for age, unit, amplitude in sorted((-s.age, s.unit, s.amplitude) for s in spikes):
                if pushed - 1 + age < end:
                    size = float(f"{amplitude * gives['amplitudeScales'][unit]:.4g}")
                    yield [str(pushed - 1 + age), str(unit), f"{size:.15g}"]
        elif (
            values and (bins + 1) * gives["binSeconds"] * facts["takes"]["sampleRate"] < end + 1e-6
        ):
            yield _bin_row(pipeline, bins * gives["binSeconds"], values)
            bins += 1


def run_eeg(
    pipeline: Pipeline, source: BinaryIO, dtype: str, mode: int, mean: float | None
) -> Iterator[list[str]]:
    """Frames are in the model's channels, rate and unit. Given a `mean`, gopsa calibrates to it."""
    facts = pipeline.facts
    channels, takes = facts["channels"], facts["takes"]
    frame = struct.Struct(f"<{channels}{TYPES[dtype]}")
    target = None if mean is None else _scores(pipeline, [mean])
    position = -facts["outputLag"]
    while block := source.read(frame.size):
        if len(block) < frame.size:
            raise ValueError(f"The input ends inside a frame of {channels} {dtype}.")
        levels = (_wrapped(value * takes["scale"]) for value in frame.unpack(block))
        _, values = pipeline.push(struct.pack(f"<{channels}h", *levels), mode, target)
        position += 1
        if values and position >= 0:
            yield _bin_row(pipeline, position / takes["sampleRate"], values)


def _wrapped(value: float) -> int:
    """The low 16 bits, which may not be those of a gap."""
    if not math.isfinite(value):
        return GAP
    return max((math.floor(value + 0.5) - GAP) % 65536 + GAP, GAP + 1)


def run_trace(
    pipeline: Pipeline, source: BinaryIO, dtype: str, mode: int, flush: bool, name: str
) -> Iterator[list[str]]:
    """A row for each sample, in the input's units. `flush` is as for `run_voltage`."""
    facts = pipeline.facts
    takes, channels, block = facts["takes"], facts["channels"], facts["block"]
    is_chance = name == "artifacts"
    scale = CHANCE_ONE if is_chance else takes["scale"]
    zeros = [0] * channels if is_chance else _zeros(pipeline, dtype)
    layout = struct.Struct(f"<{channels * block}h")
    place = facts["traceNames"].index(name) * layout.size
    # A resumed run still owes the last of the run before it.
    first = -pipeline.frames_before
    sample = -pipeline.filled - facts["traceDelay"]
    pushed, end = 0, math.inf
    for frames in _blocks(pipeline, source, dtype, flush):
        if not frames:
            end = pushed
            continue
        pipeline.push(frames, mode)
        pushed += len(frames) // (2 * channels)
        if pipeline.traces is None:
            continue
        levels = layout.unpack_from(pipeline.traces, place)
        for row in range(block):
            if first <= sample < end:
                cells = (f"{z + level / scale:.7g}" for z, level in zip(zeros, levels[row::block]))
                yield [_time(sample / takes["sampleRate"]), *cells]
            sample += 1


def _zeros(pipeline: Pipeline, dtype: str) -> list[float]:
    """On each channel, the sample that becomes the level 0."""
    takes = pipeline.facts["takes"]
    if takes["scale"] == 1 and dtype in ("int16", "uint16"):
        return [32768 * (dtype == "uint16")] * len(takes["offsets"])
    return list(takes["offsets"])


def _blocks(pipeline: Pipeline, source: BinaryIO, dtype: str, flush: bool) -> Iterator[bytes]:
    """The input as int16. With `flush`, then an empty block, and the last frame held a while."""
    facts = pipeline.facts
    channels, takes = facts["channels"], facts["takes"]
    frame = struct.Struct(f"<{channels}{TYPES[dtype]}")
    port = struct.Struct(f"<{channels}h")
    offsets = _zeros(pipeline, dtype)
    frames = b""
    while block := source.read(facts["block"] * frame.size):
        if len(block) % frame.size:
            raise ValueError(f"The input ends inside a frame of {channels} {dtype}.")
        frames = (
            block
            if takes["scale"] == 1 and dtype == "int16"
            else b"".join(
                port.pack(
                    *(
                        _level((value - offset) * takes["scale"])
                        for value, offset in zip(row, offsets)
                    )
                )
                for row in frame.iter_unpack(block)
            )
        )
        yield frames
    if flush and frames:
        yield b""
        # The lowest bit flickers, so that the front end does not blank it.
        held = port.unpack(frames[-port.size :])
        for index in range(max(facts["delay"], facts["traceDelay"]) + facts["block"]):
            yield port.pack(*(level ^ (index & 1) for level in held))


def _level(value: float) -> int:
    """A NaN fails both tests, and so becomes a rail."""
    return (math.floor(value + 0.5) if value < 32767 else 32767) if value > -32767.5 else -32768


def _bin_levels(pipeline: Pipeline, counts: list[float], lfp: list[float]) -> Iterator[int]:
    takes = pipeline.facts["takes"]
    for count in counts:
        raised = max(count + takes.get("offset", 0), 0)
        yield GAP if math.isnan(count) else _level(raised * takes["scale"])
    for channel, value in enumerate(lfp):
        level = (value - takes["lfp"]["offsets"][channel]) * takes["lfp"]["scales"][channel]
        yield _level(max(level, -32767)) if math.isfinite(value) else GAP


def _scores(pipeline: Pipeline, target: list[float]) -> bytes:
    gives = pipeline.facts["gives"]
    scores = [
        max(MISSING + 1, min(math.floor((value - mean) / deviation * ONE + 0.5), -MISSING - 1))
        if math.isfinite(value)
        else MISSING
        for value, mean, deviation in zip(target, gives["mean"], gives["deviation"])
    ]
    return struct.pack(f"<{len(scores)}i", *scores)


def _bin_row(pipeline: Pipeline, seconds: float, values: bytes) -> list[str]:
    gives = pipeline.facts["gives"]
    columns = zip(struct.iter_unpack("<i", values), gives["mean"], gives["deviation"])
    cells = (f"{mean + score / ONE * deviation:.7g}" for (score,), mean, deviation in columns)
    return [_time(seconds), *cells]


def _time(seconds: float) -> str:
    return f"{seconds:.9f}".rstrip("0").rstrip(".")
