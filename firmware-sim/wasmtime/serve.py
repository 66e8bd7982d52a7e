"""Answers the requests of a device's serial line."""

import struct
from collections.abc import Callable
from typing import BinaryIO

from pipeline import LEARN, Pipeline, Refusal

PROTOCOL_VERSION = 1
SEND_TRACES = 8


def serve(pipeline: Pipeline, requests: BinaryIO, answers: BinaryIO) -> None:
    while (request := requests.read(1)) not in (b"Q", b""):
        answers.write(_answer(pipeline, request, requests) + b".")
        answers.flush()


def _answer(pipeline: Pipeline, request: bytes, requests: BinaryIO) -> bytes:
    facts = pipeline.facts
    if request == b"P":
        mode, count = requests.read(2)
        frames = requests.read(2 * count * facts["channels"])
        target = requests.read(4 * facts["outputs"]) if mode & LEARN else None
        spikes, values = pipeline.push(frames, mode, target)
        records = b"".join(b"s" + struct.pack("<HHh", *spike) for spike in spikes)
        traces = pipeline.traces if mode & SEND_TRACES else None
        return records + (b"v" + values if values else b"") + (b"t" + traces if traces else b"")
    if request == b"I":
        return struct.pack("<II", PROTOCOL_VERSION, facts["fingerprint"])
    if request == b"S":
        return pipeline.save()
    if request == b"R":
        return _status(pipeline.restore, requests.read(pipeline.checkpoint_bytes))
    if request == b"U":
        return _status(pipeline.patch, requests.read(facts["patchBytes"]))
    if request == b"O" and facts["axes"]:
        pipeline.take_observation(requests.read(4 * (1 + 2 * facts["axes"])))
        return b""
    if request == b"M" and facts["maskable"]:
        bits = int.from_bytes(requests.read(pipeline.mask_bytes), "little")
        pipeline.mask(at for at in range(facts["maskable"]) if bits >> at & 1)
        return b""
    if request == b"C":
        return bytes(24)
    raise ValueError(f"There is no request {request!r}.")


def _status(take: Callable[[bytes], None], content: bytes) -> bytes:
    try:
        take(content)
    except Refusal as refusal:
        return bytes([refusal.status])
    return bytes(1)
