// Runs an agent, and passes its output on with each message changed by the function in a file.
// Usage: node doctored-link.mjs <file> <Node's arguments for the agent>
import { spawn } from 'node:child_process';
import { createRequire } from 'node:module';
import { createInterface } from 'node:readline';

const [file, ...args] = process.argv.slice(2);
const change = createRequire(import.meta.url)(file);
const agent = spawn(process.execPath, args, { stdio: ['inherit', 'pipe', 'inherit'] });
for await (const line of createInterface({ input: agent.stdout })) {
  if (!line.startsWith('\x1e')) continue;
  const frame = JSON.parse(line.slice(1));
  if (frame.message) change(frame.message, frame.message.event ?? frame.message.question ?? {});
  process.stdout.write(`\x1e${JSON.stringify(frame)}\n`);
}
