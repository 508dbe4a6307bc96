/** Damage found in received mail. */
export interface Defect {
  /** A stable identifier; docs/reading.md lists them all. */
  readonly code: string;
  /** What was found, in words. */
  readonly message: string;
}
