import { Matrix, Place, Vector } from "../../core/arena";
import { combine, combinePart } from "../../core/combination";
import { addRow, copyRow } from "../../core/rows";
import { Dense, Perceptron, applyDense, applyPerceptron } from "../../layers/dense";
import { MASKED, softmax, standardise } from "../../layers/norms";

@unmanaged
export class Block {
  /** A column for each summary: its share of each token. Without them every token is a key. */
  readonly mixtures: Matrix<f32> | null;
  readonly query: Dense;
  readonly key: Dense;
  readonly value: Dense;
  readonly merge: Dense;
  readonly perceptron: Perceptron;
}

/** The scratch that the blocks share. */
@unmanaged
export class Bench {
  readonly heads: i32;
  /** A column for each feature, so that one product scores a query against every key. */
  readonly keys: Matrix<f32>;
  /** A column for each key. */
  readonly values: Matrix<f32>;
  readonly shares: Vector<f32>;
  readonly first: Vector<f32>;
  readonly second: Vector<f32>;
}

/** Adds to each token what it hears by attention, and then what a perceptron makes of the sum. */
export function applyBlock(tokens: Matrix<f32>, block: Block, bench: Bench): void {
  const first = bench.first.data;
  const second = bench.second.data;
  writeKeys(bench, block, tokens);
  for (let channel = 0; channel < tokens.columns; channel++) {
    const token = tokens.address(channel);
    applyDense(first, block.query, token);
    attend(bench.second, bench.first, bench);
    applyDense(first, block.merge, second);
    addRow(token, first, tokens.rows);
    applyPerceptron(first, block.perceptron, token);
    addRow(token, first, tokens.rows);
  }
}

/** The keys take the factor of 1 / √(a head's width). */
function writeKeys(bench: Bench, block: Block, tokens: Matrix<f32>): void {
  const source: Place = bench.first.data;
  const mixtures = block.mixtures;
  const factor = sqrt<f32>(f32(bench.heads) / f32(tokens.rows));
  for (let key = 0; key < bench.values.columns; key++) {
    if (mixtures) combine<f32>(source, mixtures.address(key), tokens);
    else copyRow(source, tokens.address(key), tokens.rows);
    standardise(source, source, tokens.rows);
    applyDense(bench.values.address(key), block.value, source);
    applyDense(bench.second.data, block.key, source);
    for (let feature = 0; feature < tokens.rows; feature++) {
      bench.keys.set(key, feature, bench.second[feature] * factor);
    }
  }
}

/** softmax(q Kᵀ) V, head by head. The scores of the keys' padding are overwritten. */
function attend(target: Vector<f32>, query: Vector<f32>, bench: Bench): void {
  const shares = bench.shares;
  const keys = bench.values.columns;
  const span = query.length / bench.heads;
  for (let start = 0; start < query.length; start += span) {
    combinePart<f32>(shares.data, query.at(start), bench.keys, start, span, 0, shares.length);
    for (let spare = keys; spare < shares.length; spare++) shares[spare] = MASKED;
    softmax(shares.data, shares.length);
    combinePart<f32>(target.at(start), shares.data, bench.values, 0, keys, start, span);
  }
}
