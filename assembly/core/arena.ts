// Views of the arena. The planner writes these records before a kernel runs, and no kernel changes
// them, so nothing here allocates or checks a bound.

/** Where a run of elements starts. Only `core` looks inside. */
export type Place = usize;

/** `length` elements, side by side. A list of records is a vector of their addresses. */
@unmanaged
export class Vector<T> {
  readonly data: usize;
  readonly length: i32;

  @inline
  @operator("[]")
  get(index: i32): T {
    return load<T>(this.data + (usize(index) << alignof<T>()));
  }

  @inline
  @operator("[]=")
  set(index: i32, value: T): void {
    store<T>(this.data + (usize(index) << alignof<T>()), value);
  }

  @inline
  at(index: i32): Place {
    return this.data + (usize(index) << alignof<T>());
  }

  @inline
  get bytes(): usize {
    return usize(this.length) << alignof<T>();
  }
}

/** `columns` runs of `rows` elements. A column is one input's weights, or one frame of a block. */
@unmanaged
export class Matrix<T> {
  readonly data: usize;
  readonly rows: i32;
  readonly columns: i32;

  @inline
  get(row: i32, column: i32): T {
    return load<T>(this.address(column) + (usize(row) << alignof<T>()));
  }

  @inline
  set(row: i32, column: i32, value: T): void {
    store<T>(this.address(column) + (usize(row) << alignof<T>()), value);
  }

  @inline
  address(column: i32): usize {
    return this.data + usize(column) * this.columnBytes;
  }

  @inline
  at(row: i32, column: i32): Place {
    return this.address(column) + (usize(row) << alignof<T>());
  }

  @inline
  get columnBytes(): usize {
    return usize(this.rows) << alignof<T>();
  }
}

/** `length` structures that change, each `halfWords` 16-bit words long. */
@unmanaged
export class Table<T> {
  readonly data: usize;
  readonly halfWords: i32;
  readonly length: i32;

  @inline
  @operator("[]")
  get(index: i32): T {
    return changetype<T>(this.data + (usize(index * this.halfWords) << 1));
  }

  /** Copies a structure, whose size is a multiple of 8 bytes. */
  @operator("[]=")
  set(index: i32, value: T): void {
    const target = changetype<usize>(this[index]);
    const bytes = usize(this.halfWords) << 1;
    let at: usize = 0;
    do {
      store<i64>(target + at, load<i64>(changetype<usize>(value) + at));
    } while ((at += 8) < bytes);
  }
}

/** One number that changes. */
@unmanaged
export class Scalar<T> {
  readonly data: usize;

  @inline
  get value(): T {
    return load<T>(this.data);
  }

  @inline
  set value(value: T) {
    store<T>(this.data, value);
  }
}

/** Counts the times that a bound bit. It stops at its maximum and never wraps. */
@unmanaged
export class Counter {
  readonly data: usize;

  add(count: i32): void {
    const total = u64(load<u32>(this.data)) + u64(count);
    store<u32>(this.data, u32(min<u64>(total, u32.MAX_VALUE)));
  }
}

/** Sets every element to zero. */
export function clear<T>(vector: Vector<T>): void {
  memory.fill(vector.data, 0, vector.bytes);
}

/** Drops the first `count` elements, moves the rest up, and fills the end with zeros. */
export function shiftOut<T>(vector: Vector<T>, count: i32): void {
  const dropped = usize(count) << alignof<T>();
  const kept = vector.bytes - dropped;
  memory.copy(vector.data, vector.data + dropped, kept);
  memory.fill(vector.data + kept, 0, dropped);
}
