/** Tells how far some long work has got, from 0 to 1. */
export type Progress = (fraction: number, note: string) => void;
