// The five promises, for every method. `npm test` checks them on the stored models. CI repeats that on
// bounds-checked kernels, and fits a model of each method in awkward sizes. The long tier checks the
// bounds of those too, and fits them again. All is one file, so that those kernels are compiled once.
import "./contract/counts.ts";
import "./contract/eeg.ts";
import "./contract/traps.ts";
import "./contract/voltage.ts";
