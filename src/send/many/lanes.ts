// The way to send many messages that any sender has: a few at a time.
import type { Sender } from "../sender.ts";
import { failure, type Job, type Jobs, ownWayOf, resultOf, type SendOne } from "./jobs.ts";
import { abortedError, type RunOptions, Traffic } from "./traffic.ts";

/** Microsoft allows four requests at once, and a Worker six. */
export const USUAL_CONCURRENCY = 3;

/** Does some work for each item, `count` at a time. A lane opens only once there is work for it. */
export async function inLanes<T>(
  items: AsyncIterator<T, void>,
  count: number,
  work: (item: T) => Promise<void>,
): Promise<void> {
  const lanes: Promise<void>[] = [];
  async function runLane(first: T): Promise<void> {
    await work(first);
    for (let next = await items.next(); !next.done; next = await items.next()) {
      await work(next.value);
    }
  }
  while (lanes.length < count) {
    const next = await items.next();
    if (next.done) break;
    lanes.push(runLane(next.value));
  }
  await Promise.all(lanes);
}

/** Sends one job when its turn comes, unless the trying has ended by then. */
export async function sendJob(sendOne: SendOne, job: Job, traffic: Traffic): Promise<void> {
  const { message, options } = job;
  await traffic.turn(traffic.run.signal);
  if (traffic.halt) return job.settle(failure(traffic.halt));
  const result = await resultOf(() => sendOne(message, options, traffic));
  traffic.note(result.status === "rejected" ? result.reason : undefined);
  await job.settle(result);
}

/** Sends each job by itself. */
export function sendInLanes(
  sendOne: SendOne,
  jobs: Jobs,
  run: RunOptions,
  count: number = run.concurrency ?? USUAL_CONCURRENCY,
): Promise<void> {
  const traffic = new Traffic(run);
  return inLanes(jobs, count, (job) => sendJob(sendOne, job, traffic));
}

/** Sends every job by the cheapest way that a sender has. */
export function sendAllBy(sender: Sender, jobs: Jobs, run: RunOptions): Promise<void> {
  const sendOne: SendOne = (message, options) => {
    // A user's own sender may not look at the signal.
    if (options.signal?.aborted) throw abortedError(options.signal);
    return sender.send(message, options);
  };
  return ownWayOf(sender)?.(jobs, run) ?? sendInLanes(sendOne, jobs, run);
}
