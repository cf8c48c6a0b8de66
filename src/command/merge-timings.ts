import { formatTimings, readTimings, writeTimings } from '../run/timings';
import { UsageError } from '../shared/options/checks';
import { splitFlag, takeValue } from '../shared/options/flags';

/** Runs `jest-isolated timings`, which joins the shards' timings files. For a test file in several, the last one wins. */
export function mergeTimings(args: string[]): void {
  const inputs: string[] = [];
  let output: string | undefined;
  const queue = [...args];
  for (let arg = queue.shift(); arg !== undefined; arg = queue.shift()) {
    const { flag, value } = splitFlag(arg);
    if (flag === '--output') output = value ?? takeValue(flag, queue);
    else if (arg.startsWith('-'))
      throw new UsageError(`Unknown flag ${flag}. Use --output=<file>.`);
    else inputs.push(arg);
  }
  if (inputs.length === 0) {
    throw new UsageError('timings needs the files that --isolated-timings-output wrote.');
  }
  const merged = new Map(inputs.flatMap((file) => [...readTimings(file)]));
  if (output) writeTimings(output, merged, '--output');
  else process.stdout.write(formatTimings(merged));
}
