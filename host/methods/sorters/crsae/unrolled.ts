// The gradient of ½‖y − ŷ‖² through every step of the encoder, whose filters are the decoder's too.
import { type Dictionary, momentaOf } from "../coding/dictionary.ts";
import { type Descent, Encoder } from "../coding/encoder.ts";

/** One step: the places that it worked on, their points before it, and their codes after. */
interface Step {
  readonly places: readonly number[];
  readonly points: readonly number[];
  codes: readonly number[];
}

export function unrolledGradients(
  signal: Float64Array,
  dictionary: Dictionary,
  bound: number,
  descent: Descent,
): Float64Array[] {
  const encoder = new Encoder(signal, dictionary, bound);
  const tape = record(encoder, descent);
  const momenta = momentaOf(descent.steps);
  const gradients = encoder.decoderGradients();

  // The adjoints of this step's codes and of those of the step before.
  let own = new Float64Array(encoder.codes.length);
  let earlier = own.slice();
  for (const place of encoder.places) own[place] = -encoder.match(place, encoder.residual);
  for (let step = tape.length - 1; step >= 0; step--) {
    const { places, points, codes } = tape[step];
    const passed = places.map((place, index) => (codes[index] === 0 ? 0 : own[place]));
    const [residual, echo] = [signal.slice(), new Float64Array(signal.length)];
    places.forEach((place, index) => {
      encoder.addAtom(residual, place, -points[index]);
      encoder.addAtom(echo, place, passed[index]);
    });
    const momentum = momenta[step - 1] ?? 0;
    own.fill(0);
    places.forEach((place, index) => {
      encoder.addWindow(gradients, place, residual, passed[index] / bound);
      encoder.addWindow(gradients, place, echo, -points[index] / bound);
      const back = passed[index] - encoder.match(place, echo) / bound;
      earlier[place] += (1 + momentum) * back;
      own[place] = -momentum * back;
    });
    [own, earlier] = [earlier, own];
  }
  return gradients;
}

function record(encoder: Encoder, descent: Descent): Step[] {
  const tape: Step[] = [];
  const close = (): void => {
    const last = tape.at(-1);
    if (last) last.codes = last.places.map((place) => encoder.codes[place]);
  };
  encoder.descend({
    ...descent,
    onStep: (places) => {
      close();
      tape.push({ places, points: places.map((place) => encoder.points[place]), codes: [] });
    },
  });
  close();
  return tape;
}
