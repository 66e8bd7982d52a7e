import { Matrix, Place, Vector } from "../core/arena";
import { combine } from "../core/combination";
import { Curve, bend } from "../core/curves";
import { addRow, modulate } from "../core/rows";

/** y = W x + b. Its outputs are padded with zeros to a multiple of 4. */
@unmanaged
export class Dense {
  /** A column for each input: of f32 or, where there are scales, of i8. */
  readonly weights: Matrix<f32>;
  /** For each output, the size of one step of its weights. */
  readonly scales: Vector<f32> | null;
  readonly bias: Vector<f32>;

  @inline
  get outputs(): i32 {
    return this.bias.length;
  }
}

/** The target and the source may not overlap. */
export function applyDense(target: Place, layer: Dense, source: Place): void {
  const scales = layer.scales;
  if (scales) {
    combine<i8>(target, source, changetype<Matrix<i8>>(layer.weights));
    modulate(target, target, layer.outputs, scales.data, layer.bias.data);
  } else {
    combine<f32>(target, source, layer.weights);
    addRow(target, layer.bias.data, layer.outputs);
  }
}

/** Dense layers, with a curve after each but the last. */
@unmanaged
export class Perceptron {
  readonly layers: Vector<Dense>;
  readonly curve: Curve;
  /** Two columns, which the hidden layers take in turn. */
  readonly hidden: Matrix<f32>;
}

/** With a hidden layer, the target may be the source. */
export function applyPerceptron(target: Place, network: Perceptron, source: Place): void {
  const last = network.layers.length - 1;
  for (let index = 0; index < last; index++) {
    const hidden = network.hidden.address(index & 1);
    applyDense(hidden, network.layers[index], source);
    bend(hidden, network.layers[index].outputs, network.curve);
    source = hidden;
  }
  applyDense(target, network.layers[last], source);
}
