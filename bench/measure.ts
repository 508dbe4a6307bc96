/** A piece of work to time. */
export type Task = () => unknown;

/** The middle value. */
export function median(values: readonly number[]): number {
  return [...values].sort((a, b) => a - b)[values.length >> 1];
}

/** The milliseconds that one call takes, over as many as fit in `duration`. */
async function timeBatch(task: Task, duration: number): Promise<number> {
  const start = performance.now();
  let count = 0;
  do {
    const result = task();
    if (result instanceof Promise) await result;
    count++;
  } while (performance.now() - start < duration);
  return (performance.now() - start) / count;
}

/** Each task's median time. They take turns, so that a slow moment slows them all. */
export async function race(
  tasks: readonly Task[],
  rounds = 15,
  duration = 150,
): Promise<number[]> {
  for (const task of tasks) await timeBatch(task, duration * 4);
  const times = tasks.map((): number[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [i, task] of tasks.entries()) {
      await timeBatch(task, duration / 2); // Untimed, so that none pays for the last one's garbage.
      times[i].push(await timeBatch(task, duration));
    }
  }
  return times.map(median);
}

/** Milliseconds to three figures. */
export function ms(time: number): string {
  return `${Number(time.toPrecision(3))} ms`;
}

/** Bytes as thousands, to one decimal. */
export function kilobytes(bytes: number): string {
  return `${(bytes / 1000).toFixed(1)} KB`;
}

/** A ratio to one decimal. */
export function times(ratio: number): string {
  return `${ratio.toFixed(1)}×`;
}

/** Prints a Markdown table whose first row is its head. */
export function printTable([head, ...rows]: readonly string[][]): void {
  const widths = head.map((_, i) => Math.max(...[head, ...rows].map((row) => row[i].length)));
  for (const row of [head, widths.map((width) => "-".repeat(width)), ...rows]) {
    console.log(
      `| ${row.map((cell, i) => cell.padEnd(widths[i])).join(" | ")} |`,
    );
  }
  console.log();
}
