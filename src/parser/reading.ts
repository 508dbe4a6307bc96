import type { Registry } from "../plugins/registry.ts";
import type { Defect } from "../tree/defect.ts";

/** Notes damage, or a guess that a repair made. docs/reading.md lists the codes. */
export type ReportDefect = (code: string, message: string) => void;

/**
 * What every decoder and repair is given. The same code runs for a value and
 * for `defects`, so a guess cannot go unreported; only `report` differs.
 */
export interface Reading {
  readonly registry: Registry;
  readonly report: ReportDefect;
}

/** The `ReportDefect` for a caller who wants only the value. */
export function ignore(): void {}

/** A list of defects, and the `ReportDefect` that adds each kind to it once. */
export function collectDefects(): { defects: Defect[]; report: ReportDefect } {
  const defects: Defect[] = [];
  const report: ReportDefect = (code, message) => {
    if (!defects.some((defect) => defect.code === code)) defects.push({ code, message });
  };
  return { defects, report };
}
