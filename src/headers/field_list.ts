import { fail } from "../errors.ts";
import { type Address, readAddressList } from "./address_list.ts";
import { parametersOf } from "./create_field.ts";
import { type Field, isSingular } from "./field.ts";

/** A part's fields in order, indexed by lower-case name so that no edit scans them all. */
export class FieldList {
  // A deleted field leaves a hole, which keeps the index right.
  #slots: (Field | undefined)[] = [];
  #index = new Map<string, number[]>();

  constructor(fields?: Iterable<Field>) {
    if (fields) { for (const field of fields) this.push(field); }
  }

  /** Every field, in order. */
  list(): Field[] {
    return this.#slots.filter((field) => field) as Field[];
  }

  first(key: string): Field | undefined {
    const places = this.#index.get(key);
    return places && this.#slots[places[0]];
  }

  all(key: string): Field[] {
    return this.#index.get(key)?.map((place) => this.#slots[place]!) ?? [];
  }

  /** Adds a field at the end, even a second of its name. */
  push(field: Field): void {
    const place = this.#slots.push(field) - 1;
    const places = this.#index.get(field.key);
    if (places) places.push(place);
    else this.#index.set(field.key, [place]);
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
    const places = this.#index.get(field.key);
    if (!places) return this.push(field);
    while (places.length > 1) this.#slots[places.pop()!] = undefined;
    this.#slots[places[0]] = field;
  }

  delete(key: string): boolean {
    for (const place of this.#index.get(key) ?? []) this.#slots[place] = undefined;
    return this.#index.delete(key);
  }

  /** A parameter of the first field of this name. */
  param(key: string, name: string): string | undefined {
    const field = this.first(key);
    return field && parametersOf(field).params.get(name);
  }

  /** The addresses in every field of this name. */
  addresses(key: string): Address[] {
    return this.all(key).flatMap((field) =>
      field.addresses?.() ?? readAddressList(field.text()).addresses
    );
  }
}
