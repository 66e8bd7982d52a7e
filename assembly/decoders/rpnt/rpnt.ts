import { Curve, bend } from "../../core/curves";
import { Mode, Stage } from "../../core/stage";
import { applyDense } from "../../layers/dense";
import { readBin, writeScores } from "../../layers/ends";
import { attendAcrossSites } from "./cross";
import { Rpnt } from "./records";
import { attendThroughTime } from "./temporal";

/** A causal transformer with one token for each site of each bin. All that it remembers is in rings. */
export function runRpnt(stage: Stage, frames: i32, mode: i32): i32 {
  const network = changetype<Rpnt>(stage.body);
  const room = network.room;
  for (let frame = 0; frame < frames; frame++) {
    const cursor = network.cursor;
    cursor.value = (cursor.value > 0 ? cursor.value : room.lags * room.taps) - 1;
    readBin(room.features.address(0), network.inlet, stage.input, frame, (mode & Mode.Adapt) != 0);
    embed(network);
    for (let layer = 0; layer < network.temporal.length; layer++) {
      for (let site = 0; site < network.sites.length; site++)
        attendThroughTime(network, network.temporal[layer], site);
    }
    for (let layer = 0; layer < network.cross.length; layer++)
      attendAcrossSites(network, network.cross[layer]);
    readOut(network);
    writeScores(stage.output, frame, room.features.data);
  }
  return frames;
}

function embed(network: Rpnt): void {
  const features = network.room.features;
  for (let place = 0; place < network.order.length; place++)
    features.set(place, 1, features.get(network.order[place], 0));
  for (let index = 0; index < network.sites.length; index++) {
    const site = network.sites[index];
    applyDense(network.room.tokens.address(index), site.embedding, features.at(site.start, 1));
  }
}

/** From all sites side by side, into the first column of features. */
function readOut(network: Rpnt): void {
  const room = network.room;
  const hidden = room.values;
  for (let site = 0; site < hidden.columns; site++)
    applyDense(hidden.address(site), network.trunk, room.tokens.address(site));
  bend(hidden.data, hidden.rows * hidden.columns, Curve.Gelu);
  applyDense(room.features.data, network.readout, hidden.data);
  if (network.givesRates) bend(room.features.data, network.readout.outputs, Curve.Exp);
}
