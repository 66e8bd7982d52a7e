// The imports of the build for the C port. pairs.ts and windows.ts say what each does.
export declare function saturate(value: i32): i32;
export declare function dotPair(sum: i32, first: i32, second: i32): i32;
export declare function addPair(first: i32, second: i32): i32;
export declare function pairOfHighs(first: i32, second: i32): i32;
export declare function pairOfLows(first: i32, second: i32): i32;
export declare function addScaledLow(sum: i32, word: i32, pair: i32): i32;
export declare function addScaledHigh(sum: i32, word: i32, pair: i32): i32;
export declare function copyVectors(target: usize, source: usize, bytes: usize): void;
export declare function copyVector(target: usize, source: usize): void;
export declare function subtractPair(first: i32, second: i32): i32;
export declare function meanPair(first: i32, second: i32): i32;
export declare function minPair(first: i32, second: i32): i32;
export declare function maxPair(first: i32, second: i32): i32;
export declare function addLowLow(sum: i32, first: i32, second: i32): i32;
export declare function addHighLow(sum: i32, first: i32, second: i32): i32;
export declare function addHighHigh(sum: i32, first: i32, second: i32): i32;
/** Lets a firmware time each stage. */
export declare function endStage(): void;
