// A lone .npy file, of which a crash may have left less than its header says, or more.
import { HEADER_BYTES_READ, type NpyHeader, parseHeader } from "../npz/npy.ts";
import type { Source } from "./source.ts";

export function openNpy(source: Source): (NpyHeader & { readonly values: number }) | undefined {
  const header = parseHeader(source.path, "it", source.head(HEADER_BYTES_READ));
  return (
    header && {
      ...header,
      values: Math.max(Math.floor((source.size - header.start) / header.type.bytes), 0),
    }
  );
}
