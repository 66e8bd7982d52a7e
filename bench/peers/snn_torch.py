"""The SNN's learning step in PyTorch, in place and on one thread, by the equations of docs/snn.md.

Usage: snn_torch.py TASK eager|compiled
"""

import sys

import torch
from network import load, take_turns
from torch import Tensor

PERIOD = 50
FAST_WEIGHT = 0.8
MOMENTUM = 0.9


class Normaliser:
    """R. Python's numbers are the quickest in eager mode, and a compiler needs tensors."""

    def __init__(self, energy: float, floor: float, is_eager: bool) -> None:
        self.mean = energy if is_eager else torch.tensor(energy)
        self.floor = floor

    def gain(self, values: Tensor) -> float | Tensor:
        if isinstance(self.mean, float):
            energy = values.dot(values).item()
            self.mean += (energy - self.mean) / 64
            return max(self.mean, energy / 16, self.floor) ** -0.5
        square = (values * values).sum()
        self.mean.lerp_(square, 1 / 64)
        return torch.maximum(self.mean, square / 16).clamp(min=self.floor).rsqrt()


class Synapses:
    def __init__(self, task: dict, name: str, is_eager: bool) -> None:
        self.task, self.is_eager = task, is_eager
        self.weights = torch.from_numpy(task[name])
        self.activity = Normaliser(len(self.weights) / 8, 1.0, is_eager)
        self.traces = [torch.zeros_like(self.weights) for _ in range(3 * task["hasTraces"])]

    def add_outer(
        self, target: Tensor, pre: Tensor, step: Tensor, gain: float | Tensor, kept: float = 1
    ) -> None:
        if self.is_eager:
            target.addr_(pre, step, beta=kept, alpha=gain)
        else:
            target.copy_(kept * target + (gain * pre)[:, None] * step)

    def learn(self, pre: Tensor, step: Tensor) -> None:
        gain = self.activity.gain(pre)
        if not self.traces:
            self.add_outer(self.weights, pre, step, gain)
            return
        fast, slow, momentum = self.traces
        self.add_outer(fast, pre, step, gain * self.task["traceShare"], self.task["fastKept"])
        self.add_outer(slow, pre, step, gain * self.task["traceShare"], self.task["slowKept"])
        trace = torch.lerp(slow, fast, FAST_WEIGHT)
        self.weights.add_(trace)
        momentum.lerp_(trace, 1 - MOMENTUM)

    def sweep(self, boost: float) -> None:
        if self.traces:
            size = self.traces[2].square().mean().sqrt().item() + 1e-12
            self.weights.add_(self.traces[2], alpha=self.task["consolidation"] / size)
        is_long = self.weights.square().sum(dim=0) > 36
        self.weights.mul_((1 - self.task["decay"] * boost**2) * (1 - 0.5 * is_long))
        sources, cells = self.weights.shape
        size = boost * self.task["noise"] / sources**0.5
        self.weights.addr_(2 * torch.rand(sources) - 1, torch.randn(cells).sign_(), alpha=size)


class Network:
    def __init__(self, task: dict, is_eager: bool) -> None:
        self.task = task
        self.synapses = [
            Synapses(task, name, is_eager) for name in ("input", "recurrent", "hidden", "readout")
        ]
        cells = [synapses.weights.shape[1] for synapses in self.synapses[1:]]
        self.potentials = [torch.zeros(count) for count in cells]
        self.spikes = [torch.zeros(count) for count in cells[:2]]
        self.errors = [Normaliser(1.0, 1e-4, is_eager) for _ in cells]
        self.gains, self.means = (torch.from_numpy(task[name]) for name in ("gains", "means"))
        self.leaks, self.rates = (task[name].tolist() for name in ("leaks", "rates"))
        self.centred = torch.full((len(self.means) + 1,), float(task["bias"]))
        self.one = torch.ones(())

    def boost(self) -> float | Tensor:
        wanted = 3 * self.errors[2].mean / len(self.potentials[2])
        return min(max(wanted, 1), 4) if isinstance(wanted, float) else wanted.clamp(1, 4)

    def fire(self, layer: int, synapses: Synapses, pre: Tensor) -> None:
        potential = self.potentials[layer]
        potential.addmv_(synapses.weights.T, pre, beta=self.leaks[layer]).sub_(self.spikes[layer])

    def step_of(self, layer: int, error: Tensor, gain: float | Tensor) -> Tensor:
        distance = self.potentials[layer] - self.one
        stray = distance - distance.clamp(-3, 2)
        width = torch.add(self.one, distance.abs_(), alpha=2).square_()
        step = (error / width).mul_(gain * self.rates[layer])
        return step.sub_(stray, alpha=self.task["pull"])

    def learn(self, counts: Tensor, target: Tensor) -> None:
        inputs, recurrent, hidden, readout = self.synapses
        first, second, output = self.potentials
        self.centred[:-1] = (counts - self.means).mul_(self.gains)
        self.means.lerp_(counts, self.task["meanRate"])
        earlier = self.spikes[0].clone()
        self.fire(0, inputs, self.centred)
        first.addmv_(recurrent.weights.T, earlier)
        self.spikes[0].copy_(first > self.one)
        self.fire(1, hidden, self.spikes[0])
        self.spikes[1].copy_(second > self.one)
        output.addmv_(readout.weights.T, self.spikes[1], beta=self.leaks[2])

        error = target - output
        error.mul_(self.errors[2].gain(error))
        boost = self.boost()
        second_error = readout.weights.mv(error)
        second_error.mul_(self.errors[1].gain(second_error))
        first_error = hidden.weights.mv(second_error)
        first_step = self.step_of(0, first_error, boost * self.errors[0].gain(first_error))
        readout.learn(self.spikes[1], error.mul_(boost * self.rates[2]))
        hidden.learn(self.spikes[0], self.step_of(1, second_error, boost))
        recurrent.learn(earlier, first_step)
        inputs.learn(self.centred, first_step)


def main(path: str, mode: str) -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.set_grad_enabled(False)
    task = load(path)
    network = Network(task, mode == "eager")
    learn = network.learn if mode == "eager" else torch.compile(network.learn, fullgraph=True)
    counts, targets = (list(torch.from_numpy(task[name])) for name in ("counts", "targets"))

    def step(index: int) -> None:
        learn(counts[index], targets[index])
        turn, rest = divmod(index % PERIOD, PERIOD // 4)
        if rest == 0 and turn < len(network.synapses):
            network.synapses[turn].sweep(float(network.boost()))

    held = sum(one.weights.nbytes * (1 + len(one.traces)) for one in network.synapses)
    take_turns(task, step, network.potentials[2].numpy, held)


if __name__ == "__main__":
    with torch.inference_mode():
        main(*sys.argv[1:])
