import { Place, Vector } from "../../core/arena";
import { addRow, modulate } from "../../core/rows";
import { Dense, Perceptron, applyDense, applyPerceptron } from "../../layers/dense";
import { standardise } from "../../layers/norms";

/** h ← h + perceptron(scale(c) · standardised h + shift(c)). */
@unmanaged
class FieldBlock {
  readonly scale: Dense;
  readonly shift: Dense;
  readonly perceptron: Perceptron;
}

/** The flow's velocity, v(z, t, c). */
@unmanaged
export class Field {
  /** Of z and t. At the origin only its bias counts; its weights are kept for `adapt`. */
  readonly position: Dense;
  readonly entry: Dense;
  readonly blocks: Vector<FieldBlock>;
  readonly exit: Dense;
  readonly stream: Vector<f32>;
  readonly steered: Vector<f32>;
  readonly scales: Vector<f32>;
  readonly shifts: Vector<f32>;
}

/** One Euler step from z₀ = 0: z₁ = v(0, 0, c). */
export function stepFromOrigin(target: Place, field: Field, condition: Place): void {
  const stream = field.stream.data;
  const steered = field.steered.data;
  const width = field.stream.length;
  applyDense(stream, field.entry, condition);
  addRow(stream, field.position.bias.data, width);
  for (let index = 0; index < field.blocks.length; index++) {
    const block = field.blocks[index];
    applyDense(field.scales.data, block.scale, condition);
    applyDense(field.shifts.data, block.shift, condition);
    standardise(steered, stream, width);
    modulate(steered, steered, width, field.scales.data, field.shifts.data);
    applyPerceptron(steered, block.perceptron, steered);
    addRow(stream, steered, width);
  }
  applyDense(target, field.exit, stream);
}
