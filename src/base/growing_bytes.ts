/** Bytes that arrive in chunks, in one array that doubles as it fills. */
export class GrowingBytes {
  #buffer: Uint8Array;
  #length = 0;
  readonly #most: number;

  /** `most` is the size past which it grows no more than it must. */
  constructor(capacity: number, most: number) {
    this.#buffer = new Uint8Array(capacity);
    this.#most = most;
  }

  /** A view of what it holds, good until the next change. */
  get bytes(): Uint8Array {
    return this.#buffer.subarray(0, this.#length);
  }

  append(chunk: Uint8Array): void {
    const needed = this.#length + chunk.length;
    if (needed > this.#buffer.length) {
      const larger = new Uint8Array(Math.max(needed, Math.min(needed * 2, this.#most)));
      larger.set(this.bytes);
      this.#buffer = larger;
    }
    this.#buffer.set(chunk, this.#length);
    this.#length = needed;
  }

  /** Drops the first `count` bytes. */
  drop(count: number): void {
    if (count > 0) this.#buffer.copyWithin(0, count, this.#length);
    this.#length -= count;
  }
}
