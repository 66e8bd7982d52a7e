const TEXT_LENGTH_MAX = 40;
const LIST_LENGTH_MAX = 8;

export const RAW_REMEDY = "If it is raw voltage, give --dtype, --channels and --rate.";

/** Text from a file, made short and safe to print on a terminal. */
function printable(text: string): string {
  const short = text.length > TEXT_LENGTH_MAX ? `${text.slice(0, TEXT_LENGTH_MAX)}…` : text;
  return short.replace(/\p{Cc}/gu, " ");
}

export function quote(text: string): string {
  return `"${printable(text)}"`;
}

export function listOf(names: readonly string[]): string {
  const shown = names.slice(0, LIST_LENGTH_MAX).map(printable).join(", ");
  const hidden = names.length - LIST_LENGTH_MAX;
  return hidden > 0 ? `${shown} and ${hidden} more` : shown;
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** For names that the user must be able to type, so none is cut short. */
export function listWhole(names: readonly string[]): string {
  const hidden = names.length - 3 * LIST_LENGTH_MAX;
  return names.slice(0, 3 * LIST_LENGTH_MAX).join(", ") + (hidden > 0 ? ` and ${hidden} more` : "");
}
