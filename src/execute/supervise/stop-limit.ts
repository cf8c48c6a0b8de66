import { LONGEST_TIMER } from '../../shared/system/platform';

/** A repeat of a signal within this many milliseconds is ignored, since npm passes on a Ctrl-C that has already arrived. */
const ECHO = 100;

export type Unfinished = 'run' | 'handler' | 'output' | 'blocked';

const CUT_OFF: Record<Unfinished, string> = {
  run: 'The tests, the reporters or globalTeardown had not finished, so reports may be missing.',
  handler: 'Your own handler for the signal had not exited, and something was still open.',
  output: 'Some output had not been read, and is lost.',
  blocked:
    "Jest's process was blocked, as by a loop or execSync in globalTeardown or a reporter, so reports may be missing.",
};

export function stopLimit(stopTimeout: number, hasHandler: boolean): number {
  return Math.min(stopTimeout * (hasHandler ? 2 : 1), LONGEST_TIMER);
}

export function isRepeat(signal: string, first: string, elapsed: number): boolean {
  return signal === first && elapsed <= ECHO;
}

export function describeCutOff(signal: string, limit: number, unfinished: Unfinished): string {
  return (
    `The run was cut off ${limit / 1000} s after ${signal}. ${CUT_OFF[unfinished]}\n` +
    'To allow more time, raise the stopTimeout setting.'
  );
}
