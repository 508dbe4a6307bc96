// A list of MAPI properties (MS-OXTNEF section 2.1.3.4).
import { fail } from "../../base/errors.ts";
import { Cursor } from "./cursor.ts";

/** A property's type and its first value. */
export interface Property {
  readonly type: number;
  readonly value: Uint8Array;
}

/** The type of a string in UTF-16. */
export const UNICODE_STRING = 0x1f;
/** The type of an embedded message or OLE object, whose value starts with an interface's id. */
export const EMBEDDED_OBJECT = 0x0d;
/** The size of such an id. */
export const GUID_SIZE = 16;

const ANSI_STRING = 0x1e;
const BINARY = 0x102;
/** The types whose values each have a length before them. */
const SIZED_TYPES = [ANSI_STRING, UNICODE_STRING, BINARY, EMBEDDED_OBJECT];
/** The size of each other type: integers, floats, errors and booleans; then money and times; then ids. */
const FIXED_SIZES = new Map([
  ...[0x01, 0x02, 0x03, 0x04, 0x0a, 0x0b].map((type) => [type, 4] as const),
  ...[0x05, 0x06, 0x07, 0x14, 0x40].map((type) => [type, 8] as const),
  [0x48, GUID_SIZE],
]);
const MULTI_VALUED = 0x1000;
/** From this id on, a property has a name of its own after it. */
const FIRST_NAMED = 0x8000;

function skipName(cursor: Cursor): void {
  cursor.take(GUID_SIZE);
  const isString = cursor.uint32() === 1;
  const numberOrLength = cursor.uint32();
  if (isString) cursor.takePadded(numberOrLength);
}

/** Reads a list into `properties`, by id. If it throws, those before the damage are there. */
export function readProperties(bytes: Uint8Array, properties: Map<number, Property>): void {
  const cursor = new Cursor(bytes);
  // Each round reads some bytes or throws, so a false count costs nothing.
  for (let left = cursor.uint32(); left > 0; left--) {
    const typeField = cursor.uint16();
    const id = cursor.uint16();
    if (id >= FIRST_NAMED) skipName(cursor);
    const type = typeField & ~MULTI_VALUED;
    const size = FIXED_SIZES.get(type);
    if (!size && !SIZED_TYPES.includes(type)) {
      fail("invalid-content", "TNEF", `a property has the unknown type ${type}`);
    }
    const count = size && type === typeField ? 1 : cursor.uint32();
    for (let index = 0; index < count; index++) {
      const value = cursor.takePadded(size ?? cursor.uint32());
      if (index === 0) properties.set(id, { type, value });
    }
  }
}
