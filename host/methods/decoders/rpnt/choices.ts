import type { Model } from "../../../model/model.ts";
import type { Eeg } from "../../../io/eeg/eeg.ts";
import type { Recording } from "../../../io/recording.ts";

/** The options of rpnt. codebrain takes the first two, and psdnorm and usleep the last. */
export interface RpntChoices {
  /** More recordings to learn from first. They need no target, and may have other channels. */
  readonly pretrain?: readonly (Recording | Eeg)[];
  /** The most passes over them and the model's own recordings. With 0 there is no pretraining. */
  readonly pretrainPasses?: number;
  /** An earlier model of rpnt to start from. It sets the sizes. */
  readonly base?: Model;
  /** Only pretrains. The model gives each channel's rate, and can be a `base`. */
  readonly unlabelled?: boolean;
  /** The arrays or probes that were recorded together: how many equal ones, or each one's channels. */
  readonly sites?: number | readonly (readonly number[])[];
  /** Each site's x and y, in a unit near the distance between neighbours. */
  readonly places?: readonly (readonly number[])[];
  /** Along each side of the kernel that attention's scores are convolved with. 1 is plain attention. psdnorm, usleep: of the filter. */
  readonly taps?: number;
}
