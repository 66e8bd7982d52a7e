// What the host calls, to fit and to check: in f32, with the bits that a device gets, or in f64.
import { toRuns, toSpectra } from "../../core/fourier";
import { Layer } from "./layer";
import { Pursuit, pursue } from "./pursuit";
import { addTerm, measureNorms, refactor } from "./update";

/** host/methods/multilayer/workbench.ts gives each the same number. */
const enum Task {
  Pursue,
  ToSpectra,
  ToRuns,
  Refactor,
  MeasureNorms,
  AddTerm,
}

export function workOnLayers(pursuit: usize, task: Task, depth: i32, isDouble: bool): i32 {
  return isDouble
    ? work<f64>(changetype<Pursuit<f64>>(pursuit), task, depth)
    : work<v128>(changetype<Pursuit<v128>>(pursuit), task, depth);
}

function work<V>(pursuit: Pursuit<V>, task: Task, depth: i32): i32 {
  const layer: Layer<V> = pursuit.layers[depth];
  if (task == Task.AddTerm) return addTerm<V>(layer);
  if (task == Task.Pursue) pursue<V>(pursuit);
  else if (task == Task.ToSpectra) toSpectra<V>(layer.signal, layer.twiddles);
  else if (task == Task.ToRuns) toRuns<V>(layer.signal, layer.twiddles);
  else if (task == Task.Refactor) refactor<V>(layer);
  else measureNorms<V>(layer);
  return 0;
}
