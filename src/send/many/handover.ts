import type { Job, Jobs } from "./jobs.ts";

/** Passes jobs from one sender's lanes to the next one's. Giving waits, so nothing piles up between. */
export class Handover implements Jobs {
  readonly #givers: { job: Job; wake(): void }[] = [];
  readonly #takers: ((next: IteratorResult<Job, void>) => void)[] = [];
  #hasEnded = false;

  /** Settles once the job has been taken. */
  give(job: Job): Promise<void> {
    return new Promise((wake) => {
      this.#givers.push({ job, wake });
      this.#match();
    });
  }

  /** Says that no more will come. */
  end(): void {
    this.#hasEnded = true;
    this.#match();
  }

  next(): Promise<IteratorResult<Job, void>> {
    return new Promise((take) => {
      this.#takers.push(take);
      this.#match();
    });
  }

  #match(): void {
    while (this.#takers.length && (this.#givers.length || this.#hasEnded)) {
      const giver = this.#givers.shift();
      this.#takers.shift()!(giver ? { value: giver.job } : { done: true, value: undefined });
      giver?.wake();
    }
  }
}
