// This file builds ssh command lines that work whatever the user's ssh config says about remote commands and multiplexing.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import type { SshTarget } from '../../../shared/options/hosts';
import type { HostCall } from '../transport';

const CONFIG_LIMIT = 10_000;

/** Builds an ssh command line. If `mayOpenMaster` is false, ssh may reuse a master connection but opens none. */
export function sshCall({ args }: SshTarget, command: string, mayOpenMaster = true): HostCall {
  const own = ['-o', 'RemoteCommand=none'];
  const { stdout } = spawnSync('ssh', ['-G', ...own, ...args], {
    encoding: 'utf8',
    timeout: CONFIG_LIMIT,
    windowsHide: true,
  });
  const has = (line: RegExp): boolean => line.test(stdout ?? '');
  const leavesMaster =
    mayOpenMaster && has(/^controlpersist (?!no)/m) && has(/^controlmaster (?!false)/m);
  // Without `ControlPersist`, ssh is kept from becoming a master, whose exit would cut off the sessions that had joined it.
  if (!leavesMaster) own.push('-o', 'ControlMaster=no');
  return { words: ['ssh', ...own, ...args, command], leavesMaster };
}

/** Returns the host program, and a command that runs it from stdin. Any login shell reads that command alike. */
export function hostProgram(): { command: string; source: Buffer } {
  const source = readFileSync(require.resolve('../../../bundles/program'));
  // The command must have no `$`, `!`, `%`, backslash or line break.
  const start = `const i=process.stdin;i.on('readable',function r(){const b=i.read(${source.length});if(b){i.off('readable',r);eval(String(b))}})`;
  return { command: `node -e "${start}"`, source };
}
