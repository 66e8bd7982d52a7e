// Names and lists, as messages give them.
const TEXT_LENGTH_MAX = 40;
export const LIST_LENGTH_MAX = 8;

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

/** "a, b or c". */
export function anyOf(names: readonly string[]): string {
  return new Intl.ListFormat("en-GB", { type: "disjunction" }).format(names);
}

/** "a, b and c". */
export function allOf(names: readonly string[]): string {
  return new Intl.ListFormat("en-GB").format(names);
}
