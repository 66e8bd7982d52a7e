// What defines a partially observable GLM, and the names and shapes of its weights.
import { proportionsOf } from "../../../math/statistics.ts";
import type { Scheme } from "../../../model/stages/poglm.ts";
import { type Blocks, blockOf } from "../../networks/weights.ts";

export const LAW_NAMES = [
  "exponential",
  "rayleigh",
  "half-normal",
  "gumbel-softmax",
  "poisson",
] as const;
export type LawName = (typeof LAW_NAMES)[number];

/** What a fit maximises: mostly the device's prediction, or the variational bound alone. */
export const OBJECTIVES = ["joint", "bound"] as const;
export type Objective = (typeof OBJECTIVES)[number];

/** As in assembly/decoders/poglm: the least rate over its channel's scale, and a hidden unit's rest. */
export const RATE_MIN = 1e-3;
export const REST = 0.5;

export interface Design {
  readonly channels: number;
  readonly latents: number;
  readonly lags: number;
  readonly scheme: Scheme;
  readonly law: LawName;
  /** From a channel's drive to its rate. A hidden unit's is always the sigmoid, which cannot run away. */
  readonly link: "softplus" | "sigmoid";
  /** A hidden count acts on others by its distance from this. */
  readonly rest: number;
}

/** Weights that are all 0, under the names that the stage gives them. ψ is the softmax of "profile". */
export function blankWeights({ channels, latents, lags, scheme }: Design): Blocks {
  return {
    profile: blockOf([lags]),
    "coupling.weights": blockOf([channels, channels]),
    "coupling.bias": blockOf([channels]),
    ...(latents > 0 && {
      "hidden.incoming.weights": blockOf([channels, latents]),
      "hidden.incoming.bias": blockOf([latents]),
      "hidden.lateral.weights": blockOf([latents, latents]),
      "hidden.outgoing.weights": blockOf([latents, channels]),
      "hidden.past.weights": blockOf([channels, latents]),
      "hidden.past.bias": blockOf([latents]),
      ...(scheme === "forward-self" && { "hidden.self.weights": blockOf([latents, latents]) }),
      ...(scheme === "forward-backward" && {
        "hidden.future.weights": blockOf([channels, latents]),
      }),
    }),
  };
}

/** ψ, from the bin before on. */
export function basisOf({ profile }: Blocks): Float32Array {
  return proportionsOf(profile.values.map(Math.exp));
}
