// The remote shell that rsync is given. It runs the user's ssh, and drops what a login prints, which
// rsync would take for its own protocol.
import { spawn } from 'node:child_process';
import type { SshTarget } from '../options/hosts';
import { inShell, quote } from './shell';

const MARK = 'jest-isolated: rsync starts\n';

const { args, folder } = JSON.parse(process.env.JEST_ISOLATED_SSH as string) as SshTarget;
// After the placeholder for the machine's name.
const words = process.argv.slice(3).map(quote).join(' ');
const script = `cd ${quote(folder)} && printf %s ${quote(MARK.trim())} && echo && exec ${words}`;
const ssh = spawn('ssh', [...args, inShell(script)], { stdio: ['inherit', 'pipe', 'inherit'] });

let ahead = Buffer.alloc(0);
ssh.stdout.on('data', function skip(chunk: Buffer) {
  ahead = Buffer.concat([ahead, chunk]);
  const place = ahead.indexOf(MARK);
  if (place === -1) return;
  process.stdout.write(ahead.subarray(place + MARK.length));
  ssh.stdout.off('data', skip).pipe(process.stdout);
});
ssh.on('close', (code) => (process.exitCode = code ?? 1));
