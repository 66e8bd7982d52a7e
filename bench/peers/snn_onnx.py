"""The SNN's inference step in ONNX Runtime, on one thread, with its buffers bound once.

Usage: snn_onnx.py TASK
"""

import sys

import numpy as np
import onnx.parser
import onnxruntime
from network import load, take_turns

# Each state is a layer's βu − s, ready to be added to by the next bin's product.
GRAPH = """
<ir_version: 10, opset_import: ["" : 21]>
step (float[1, {channels}] counts, float[1, {first}] spikes, float[1, {first}] left0,
      float[1, {second}] left1, float[1, {outputs}] left2)
  => (float[1, {first}] spikes_next, float[1, {first}] left0_next,
      float[1, {second}] left1_next, float[1, {outputs}] left2_next) {{
    driven = Gemm(counts, input, bias)
    carried = Gemm(spikes, recurrent, left0)
    first = Add(driven, carried)
    over0 = Greater(first, one)
    spikes_next = Cast<to = 1>(over0)
    leaked0 = Mul(first, leak0)
    left0_next = Sub(leaked0, spikes_next)
    second = Gemm(spikes_next, hidden, left1)
    over1 = Greater(second, one)
    fired = Cast<to = 1>(over1)
    leaked1 = Mul(second, leak1)
    left1_next = Sub(leaked1, fired)
    left2_next = Gemm<beta = {leak2}>(fired, readout, left2)
}}
"""


def session_of(task: dict) -> tuple[onnxruntime.InferenceSession, int]:
    """The gains and the means are folded into the first product."""
    scaled = task["input"][:-1] * task["gains"][:, None]
    constants = {
        "input": scaled,
        "bias": task["bias"] * task["input"][-1] - task["means"] @ scaled,
        **{name: task[name] for name in ("recurrent", "hidden", "readout")},
        **{"one": np.float32(1), "leak0": task["leaks"][0], "leak1": task["leaks"][1]},
    }
    (channels, first), (second, outputs) = scaled.shape, task["readout"].shape
    sizes = {"channels": channels, "first": first, "second": second, "outputs": outputs}
    model = onnx.parser.parse_model(GRAPH.format(**sizes, leak2=task["leaks"][2]))
    arrays = {name: np.asarray(value, dtype=np.float32) for name, value in constants.items()}
    model.graph.initializer.extend(
        onnx.numpy_helper.from_array(array, name) for name, array in arrays.items()
    )
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(model.SerializeToString(), options)
    return session, sum(array.nbytes for array in arrays.values())


def main(path: str) -> None:
    task = load(path)
    session, held = session_of(task)
    counts = np.zeros_like(task["counts"][:1])
    states = [
        {one.name: np.zeros(one.shape, dtype=np.float32) for one in session.get_inputs()[1:]}
        for _ in range(2)
    ]
    bindings = [session.io_binding() for _ in states]
    for side, binding in enumerate(bindings):
        for name, array in {"counts": counts, **states[side]}.items():
            binding.bind_cpu_input(name, array)
        for name, array in states[1 - side].items():
            binding.bind_output(
                f"{name}_next", "cpu", 0, np.float32, array.shape, array.ctypes.data
            )
    rows = list(task["counts"])
    side = 0

    def step(index: int) -> None:
        nonlocal side
        counts[0] = rows[index]
        session.run_with_iobinding(bindings[side])
        side = 1 - side

    take_turns(task, step, lambda: states[side]["left2"][0], held)


if __name__ == "__main__":
    main(sys.argv[1])
