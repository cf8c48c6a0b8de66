// Passes an agent's output on, with each message changed by the function in the file that is named.
import { createRequire } from 'node:module';
import { createInterface } from 'node:readline';

const change = createRequire(import.meta.url)(process.argv[2]);
for await (const line of createInterface({ input: process.stdin })) {
  if (!line.startsWith('\x1e')) continue;
  const frame = JSON.parse(line.slice(1));
  if (frame.message) change(frame.message, frame.message.event ?? frame.message.question ?? {});
  process.stdout.write(`\x1e${JSON.stringify(frame)}\n`);
}
