import { randomUUID } from 'node:crypto';

let announced: string | undefined;

/** Chooses the next run's id and puts it in the environment, since `globalSetup` runs before any runner. */
export function announceRun(): void {
  process.env.JEST_ISOLATED_RUN_ID = announced = randomUUID();
}

/** Returns the run id that `announceRun` has chosen, or else a new one. No two runs get the same id. */
export function takeRunId(): string {
  const id = announced ?? randomUUID();
  announced = undefined;
  return id;
}
