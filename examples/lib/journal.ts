// What became of each mail, in a file that only grows. The last line about a key counts.

/** `unsent` may be tried again, and the others may not. */
export type State = "unsent" | "unknown" | "sent" | "refused";

/** The notes of this run and of earlier ones. */
export interface Journal {
  /** A key that was never noted is `unsent`. */
  stateOf(key: string): State;
  /** It is on disk when this returns. */
  note(key: string, state: State): void;
}

/** Opens a journal; with no path, one in memory. A second run waits until the first has ended. */
export function openJournal(path: string | undefined): Journal {
  const states = new Map<string, State>();
  const file = path ? Deno.openSync(path, { create: true, append: true }) : undefined;
  file?.lockSync(true);
  for (const line of path ? Deno.readTextFileSync(path).split("\n") : []) {
    // A line that a crash cut short has no state at its end.
    const [, key, state] = /^(".*") (unsent|unknown|sent|refused)$/.exec(line) ?? [];
    if (key) states.set(JSON.parse(key), state as State);
  }
  return {
    stateOf: (key) => states.get(key) ?? "unsent",
    note(key, state): void {
      states.set(key, state);
      file?.writeSync(new TextEncoder().encode(`\n${JSON.stringify(key)} ${state}`));
      file?.syncDataSync();
    },
  };
}
