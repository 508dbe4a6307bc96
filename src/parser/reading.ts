import type { Registry } from "../plugins/registry.ts";

/** Notes damage, or a guess that a repair made. docs/reading.md lists the codes. */
export type Report = (code: string, message: string) => void;

/**
 * What every decoder and repair is given. The same code runs for a value and
 * for `defects`, so a guess cannot go unreported; only `report` differs.
 */
export interface Reading {
  readonly registry: Registry;
  readonly report: Report;
}

/** The `Report` for a caller who wants only the value. */
export function ignore(): void {}
