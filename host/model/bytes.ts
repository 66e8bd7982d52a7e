import { InputError } from "./errors.ts";

const UNITS: Readonly<Record<string, number>> = {
  "": 1,
  b: 1,
  kb: 1e3,
  mb: 1e6,
  gb: 1e9,
  k: 2 ** 10,
  m: 2 ** 20,
  g: 2 ** 30,
  kib: 2 ** 10,
  mib: 2 ** 20,
  gib: 2 ** 30,
};

/** Reads a size such as 65536, "64KiB" or "1.5 MB". */
export function parseBytes(size: number | string): number {
  const [, amount, unit] = /^(\d+\.?\d*|\.\d+)\s*([kmg]?i?b?)$/i.exec(String(size).trim()) ?? [];
  const bytes = Math.floor(Number(amount) * UNITS[unit?.toLowerCase()]);
  if (Number.isFinite(bytes)) return bytes;
  throw new InputError(`"${size}" is not a size. Give bytes, or a unit too: 64KiB, 250kB or 1MiB.`);
}

export function formatBytes(bytes: number): string {
  if (bytes < 2 ** 10) return `${bytes} B`;
  return bytes < 2 ** 20
    ? `${(bytes / 2 ** 10).toFixed(1)} KiB`
    : `${(bytes / 2 ** 20).toFixed(2)} MiB`;
}
