// What the runtime and the host's own kernels both need to know about WASM.

export const PAGE_BYTES = 65536;
/** The fraction bits of the weights with which the kernels mix channels. */
export const MIX_BITS = 12;

/** The next whole number of SIMD vectors of i16. */
export function padded(length: number): number {
  return Math.ceil(length / 8) * 8;
}

/** The next whole number of SIMD vectors of f32. */
export function packed(length: number): number {
  return Math.ceil(length / 4) * 4;
}

export function fromBase64(text: string): Uint8Array<ArrayBuffer> {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = characters.charCodeAt(at);
  return bytes;
}
