import { dataView } from "../../base/bytes.ts";
import { fail } from "../../base/errors.ts";

/** Reads little-endian numbers and runs of bytes. It never trusts a length: a run is a view, and must be there. */
export class Cursor {
  readonly #bytes: Uint8Array;
  readonly #view: DataView;
  #at = 0;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
    this.#view = dataView(bytes);
  }

  /** How many bytes are left. */
  get left(): number {
    return this.#bytes.length - this.#at;
  }

  uint8(): number {
    return this.#view.getUint8(this.#advance(1));
  }

  uint16(): number {
    return this.#view.getUint16(this.#advance(2), true);
  }

  uint32(): number {
    return this.#view.getUint32(this.#advance(4), true);
  }

  take(length: number): Uint8Array {
    return this.#bytes.subarray(this.#advance(length), this.#at);
  }

  /** A run that is padded to a multiple of four. The last one in a list may lack its padding. */
  takePadded(length: number): Uint8Array {
    const run = this.take(length);
    this.#advance(Math.min((4 - length % 4) % 4, this.left));
    return run;
  }

  /** Moves on, and gives the offset that it moved from. */
  #advance(length: number): number {
    if (length > this.left) {
      fail("invalid-content", "TNEF", "a length runs past the end of its data");
    }
    this.#at += length;
    return this.#at - length;
  }
}
