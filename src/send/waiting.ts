/** Timers overflow past this many milliseconds, and then fire at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

/** Waits for `work`, but rejects as soon as `signal` aborts, whether or not `work` heeds it. */
export function untilAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const stop = (): void => reject(signal.reason);
    if (signal.aborted) stop();
    else signal.addEventListener("abort", stop);
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", stop));
  });
}

/** Waits some milliseconds, or rejects when `signal` aborts. It leaves no timer behind. */
export async function sleep(delay: number, signal: AbortSignal | undefined): Promise<void> {
  let wake = (): void => {};
  const elapsed = new Promise<void>((resolve) => {
    wake = resolve;
  });
  const timer = setTimeout(wake, Math.min(delay, LONGEST_TIMER));
  try {
    await untilAborted(elapsed, signal);
  } finally {
    clearTimeout(timer);
  }
}

/** A signal that aborts with `outer` or after `timeout` milliseconds, and the call that ends both watches. */
export function startDeadline(
  timeout: number,
  outer: AbortSignal | undefined,
): { signal: AbortSignal; release(): void } {
  const controller = new AbortController();
  const abort = (): void => controller.abort(outer?.reason);
  const timer = setTimeout(abort, Math.min(timeout, LONGEST_TIMER));
  if (outer?.aborted) abort();
  outer?.addEventListener("abort", abort);
  return {
    signal: controller.signal,
    release(): void {
      clearTimeout(timer);
      outer?.removeEventListener("abort", abort);
    },
  };
}
