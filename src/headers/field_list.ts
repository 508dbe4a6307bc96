import { fail } from "../errors.ts";
import { readAddressList } from "./address_entries.ts";
import type { Address } from "./address_list.ts";
import { parametersOf } from "./create_field.ts";
import { type Field, isSingular } from "./field.ts";

/** Up to this many fields, a scan finds one sooner than an index could be built. */
const SCAN_LIMIT = 24;

/** A part's fields in order, found by lower-case name. */
export class FieldList {
  // A deleted field leaves a hole, which keeps the index right.
  #slots: (Field | undefined)[];
  #index: Map<string, number[]> | undefined;
  #indexed = 0;

  /** Takes over the array. */
  constructor(fields: Field[] = []) {
    this.#slots = fields;
  }

  /** Where the fields of this name stand; `undefined` for a list that is short enough to scan. */
  #placesOf(key: string): number[] | undefined {
    const slots = this.#slots;
    if (slots.length <= SCAN_LIMIT) return;
    const index = this.#index ??= new Map<string, number[]>();
    for (; this.#indexed < slots.length; this.#indexed++) {
      const name = slots[this.#indexed]?.key ?? "";
      if (!index.get(name)?.push(this.#indexed)) index.set(name, [this.#indexed]);
    }
    return index.get(key) ?? [];
  }

  /** Every field, in order. */
  list(): Field[] {
    return this.#slots.filter((field) => field) as Field[];
  }

  first(key: string): Field | undefined {
    const places = this.#placesOf(key);
    return places ? this.#slots[places[0]] : this.#slots.find((field) => field?.key === key);
  }

  all(key: string): Field[] {
    return (this.#placesOf(key)?.map((place) => this.#slots[place]) ??
      this.#slots.filter((field) => field?.key === key)) as Field[];
  }

  /** Adds a field at the end, even a second of its name. */
  push(field: Field): void {
    this.#slots.push(field);
  }

  /** Adds a field at the end, unless that would repeat one that may stand only once. */
  append(field: Field): void {
    const old = this.first(field.key);
    if (old?.automatic) return this.set(field);
    if (old && isSingular(field.key)) {
      fail("duplicate-header", field.name, "may stand only once; replace it with headers.set");
    }
    this.push(field);
  }

  /** Puts a field in the place of the first of its name, and drops the others. */
  set(field: Field): void {
    if (!this.#replace(field.key, field)) this.push(field);
  }

  delete(key: string): boolean {
    return this.#replace(key, undefined);
  }

  #replace(key: string, next: Field | undefined): boolean {
    const slots = this.#slots;
    const places = this.#placesOf(key);
    let found = false;
    for (let i = 0; i < (places ?? slots).length; i++) {
      const place = places ? places[i] : i;
      if (slots[place]?.key !== key) continue;
      slots[place] = found ? undefined : next;
      found = true;
    }
    places?.splice(next ? 1 : 0);
    return found;
  }

  /** A parameter of the first field of this name. */
  param(key: string, name: string): string | undefined {
    const field = this.first(key);
    return field && parametersOf(field).params.get(name);
  }

  /** The addresses in every field of this name. */
  addresses(key: string): Address[] {
    const list = [];
    for (const field of this.all(key)) {
      for (const entry of field.addresses?.() ?? readAddressList(field.text())) {
        list.push(entry);
      }
    }
    return list;
  }
}
