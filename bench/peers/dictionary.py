"""Times SPORCO's dictionary learning until every filter is near a true one."""

import json
import sys
from collections.abc import Callable, Iterator
from time import process_time

import numpy as np
import sporco
from sporco.dictlrn import cbpdndl, onlinecdl

SECONDS_MAX = 4
ONLINE_BATCH = 4


class Problem:
    """Filters and signals are columns, in SPORCO's quicker precision."""

    def __init__(self, given: dict) -> None:
        self.signals, self.start, self.truth = (
            np.array(given[name], np.float32).T for name in ("signals", "start", "truth")
        )
        self.penalty = given["penalty"]
        self.bar_db = given["barDb"]

    def error_db(self, filters: np.ndarray) -> float:
        """That of the true filter which is matched worst, at any shift."""
        units = [own / np.linalg.norm(own) for own in filters.reshape(self.truth.shape).T]
        cosine = min(
            max(np.abs(np.correlate(own, wanted, "full")).max() for own in units)
            for wanted in self.truth.T
        )
        return float(5 * np.log10(1 - cosine**2))


def batch(problem: Problem, windows: int, update: str, rho: float) -> Iterator[np.ndarray]:
    coding = {"rho": rho, "AutoRho": {"Enabled": False}, "NonNegCoef": True}
    options = cbpdndl.ConvBPDNDictLearn.Options(
        {"MaxMainIter": 5, "CBPDN": coding, "CCMOD": {"rho": 1000.0 * windows}}, dmethod=update
    )
    learner = cbpdndl.ConvBPDNDictLearn(
        problem.start,
        problem.signals[:, :windows],
        problem.penalty,
        options,
        dmethod=update,
        dimK=1,
        dimN=1,
    )
    while True:
        yield learner.solve()


def online(problem: Problem, steps: int, rate: float) -> Iterator[np.ndarray]:
    options = onlinecdl.OnlineConvBPDNDictLearn.Options(
        {
            "eta_a": 20 * rate,
            "eta_b": 20.0,
            "CBPDN": {"MaxMainIter": steps, "NonNegCoef": True, "rho": 0.3},
        }
    )
    learner = onlinecdl.OnlineConvBPDNDictLearn(
        problem.start, problem.penalty, options, dimK=1, dimN=1
    )
    random = np.random.default_rng(1)
    while True:
        yield learner.solve(
            problem.signals[:, random.integers(problem.signals.shape[1], size=ONLINE_BATCH)]
        )


SETTINGS: dict[str, Callable[[Problem], Iterator[np.ndarray]]] = {
    **{
        f"{update}, {windows} windows, rho {rho}": lambda problem, chosen=(windows, update, rho): (
            batch(problem, *chosen)
        )
        for update in ("cns", "ism")
        for windows in (4, 8, 16)
        for rho in (0.1, 0.3, 1.0)
    },
    **{
        f"online, {steps} steps, rate {rate}": lambda problem, chosen=(steps, rate): online(
            problem, *chosen
        )
        for steps in (20, 50)
        for rate in (1e-5, 5e-5, 2e-4)
    },
}


def seconds_of(problem: Problem, setting: str, limit: float) -> float:
    """Processor time to the bar, without that of judging. It stops past the limit."""
    seconds, rounds = 0.0, SETTINGS[setting](problem)
    while seconds <= limit:
        start = process_time()
        filters = next(rounds)
        seconds += process_time() - start
        if problem.error_db(filters) <= problem.bar_db:
            break
    return seconds


def main() -> None:
    problems = [Problem(given) for given in json.load(sys.stdin)]
    best, least = "", [float(SECONDS_MAX)] * len(problems)
    for setting in SETTINGS:
        times: list[float] = []
        for problem in problems:
            times.append(seconds_of(problem, setting, sum(least) - sum(times)))
            if sum(times) > sum(least):
                break
        else:
            best, least = setting, times
    print(json.dumps({"version": sporco.__version__, "setting": best, "seconds": least}))


main()
