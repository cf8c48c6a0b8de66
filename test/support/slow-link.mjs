// Runs a command behind a link with a round trip of so many milliseconds.
// Usage: node slow-link.mjs <milliseconds> <program> [argument...]
import { spawn } from 'node:child_process';

const [roundTrip, program, ...args] = process.argv.slice(2);
const child = spawn(program, args, { stdio: ['pipe', 'pipe', 'inherit'] });
const later = (step) => setTimeout(step, roundTrip / 2);

for (const [from, to] of [
  [process.stdin, child.stdin],
  [child.stdout, process.stdout],
]) {
  to.on('error', () => {});
  from.on('data', (chunk) => later(() => to.write(chunk))).on('end', () => later(() => to.end()));
}
child.on('close', (code) => later(() => process.exit(code ?? 1)));
