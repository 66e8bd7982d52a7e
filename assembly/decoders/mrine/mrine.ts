// Spikes and LFP each pass through an encoder and a Kalman filter of their own, which only predicts
// while its signal is missing. A third filter follows what a fusing network makes of the two.
import { Place, Vector } from "../../core/arena";
import { Modes, filterModes } from "../../core/modes";
import { copyRow } from "../../core/rows";
import { Mode, Stage } from "../../core/stage";
import { Dense, Perceptron, applyDense, applyPerceptron } from "../../layers/dense";
import { Inlet, writeScores } from "../../layers/ends";
import { LfpInlet, readCounts, readLfp } from "./inlets";

/** A network, and the filter that observes its output. */
@unmanaged
class Track {
  readonly encoder: Perceptron;
  readonly filter: Modes;
}

@unmanaged
class Mrine {
  /** Null, as its track is, in a model that was fitted without that signal. */
  readonly inlet: Inlet | null;
  readonly lfpInlet: LfpInlet | null;
  readonly spikes: Track | null;
  readonly lfp: Track | null;
  readonly fused: Track;
  readonly readout: Dense;
  /** Room for either signal's features, for an encoder's output, and for the scores. */
  readonly row: Vector<f32>;
  /** The two signals' means, end to end. */
  readonly joined: Vector<f32>;
}

export function runMrine(stage: Stage, frames: i32, mode: i32): i32 {
  const model = changetype<Mrine>(stage.body);
  const follows = (mode & Mode.Adapt) != 0;
  const row = model.row;
  const latents = 2 * model.fused.filter.noises.length;
  const inlet = model.inlet;
  const lfpInlet = model.lfpInlet;
  for (let frame = 0; frame < frames; frame++) {
    if (inlet) {
      const isObserved = readCounts(row, inlet, stage.input, frame, follows);
      const means = advance(changetype<Track>(model.spikes), row.data, row.data, isObserved);
      copyRow(model.joined.data, means, latents);
    }
    if (lfpInlet) {
      const isObserved = readLfp(row, lfpInlet, stage.input, frame, follows);
      const means = advance(changetype<Track>(model.lfp), row.data, row.data, isObserved);
      copyRow(model.joined.at(model.joined.length - latents), means, latents);
    }
    applyDense(row.data, model.readout, advance(model.fused, model.joined.data, row.data, true));
    writeScores(stage.output, frame, row.data);
  }
  return frames;
}

/** One bin of a track. `room` may be the features. Gives the filter's means. */
function advance(track: Track, features: Place, room: Place, isObserved: bool): Place {
  if (isObserved) applyPerceptron(room, track.encoder, features);
  filterModes(track.filter, room, isObserved);
  return track.filter.means.data;
}
