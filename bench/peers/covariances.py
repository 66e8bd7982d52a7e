"""Times pyRiemann from EEG to tangent vectors: a window of 5 s every second, in each band."""

import json
import sys
from collections.abc import Callable
from time import process_time

import numpy as np
import pyriemann
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfilt

WINDOW_SECONDS = 5
REPEATS = 5


class Band:
    """Its reference point is fitted beforehand, and is not timed."""

    def __init__(self, signal: np.ndarray, rate: int, edges: list[float]) -> None:
        self.signal, self.rate = signal, rate
        self.sections = butter(2, edges, "bandpass", fs=rate, output="sos")
        self.estimator = Covariances("scm")
        self.space = TangentSpace().fit(self.covariances())

    def covariances(self) -> np.ndarray:
        windows = np.lib.stride_tricks.sliding_window_view(
            sosfilt(self.sections, self.signal), WINDOW_SECONDS * self.rate, axis=1
        )
        return self.estimator.transform(windows[:, :: self.rate].transpose(1, 0, 2))

    def whole(self) -> None:
        self.space.transform(self.covariances())

    def streamed(self) -> None:
        state = np.zeros((len(self.sections), len(self.signal), 2))
        window = self.signal[:, : WINDOW_SECONDS * self.rate]
        for start in range(0, self.signal.shape[1], self.rate):
            second = self.signal[:, start : start + self.rate]
            filtered, state = sosfilt(self.sections, second, zi=state)
            window = np.hstack([window[:, self.rate :], filtered])
            self.space.transform(self.estimator.transform(window[np.newaxis]))


def least_seconds(bands: list[Band], work: Callable[[Band], None]) -> float:
    times = []
    for _ in range(REPEATS):
        start = process_time()
        for band in bands:
            work(band)
        times.append(process_time() - start)
    return min(times)


def main() -> None:
    given = json.load(sys.stdin)
    signal = np.array(given["samples"]).reshape(-1, given["channels"]).T.copy()
    bands = [Band(signal, given["rate"], edges) for edges in given["bands"]]
    whole, streamed = (least_seconds(bands, work) for work in (Band.whole, Band.streamed))
    print(json.dumps({"version": pyriemann.__version__, "whole": whole, "streamed": streamed}))


main()
