import { randomUUID } from 'node:crypto';

let announced: string | undefined;

/** Chooses the next run's id, and shows it to `globalSetup`, which comes before any runner. */
export function announceRun(): void {
  process.env.JEST_ISOLATED_RUN_ID = announced = randomUUID();
}

/** Gives a run the id that was announced for it, or a new one. No two runs get the same. */
export function takeRunId(): string {
  const id = announced ?? randomUUID();
  announced = undefined;
  return id;
}
