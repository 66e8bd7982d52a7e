/** A problem with what the user supplied. Its message names the cause and the remedy. */
export class InputError extends Error {
  override readonly name = "InputError";
}
