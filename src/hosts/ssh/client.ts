// This file builds the call of the user's `ssh`, whatever their config says of remote commands and shared connections.
import { spawnSync } from 'node:child_process';
import type { SshTarget } from '../../options/hosts';

const CONFIG_LIMIT = 10_000;

export interface SshCall {
  words: string[];
  /** Whether ssh may leave a master connection, and its proxy, which the user has asked it to keep. */
  leavesMaster: boolean;
}

/** Builds an ssh command line. Unless `mayOpenMaster`, ssh only shares a master connection that is open already. */
export function sshCall({ args }: SshTarget, command: string, mayOpenMaster = true): SshCall {
  const own = ['-o', 'RemoteCommand=none'];
  const { stdout } = spawnSync('ssh', ['-G', ...own, ...args], {
    encoding: 'utf8',
    timeout: CONFIG_LIMIT,
    windowsHide: true,
  });
  const has = (line: RegExp): boolean => line.test(stdout ?? '');
  const leavesMaster =
    mayOpenMaster && has(/^controlpersist (?!no)/m) && has(/^controlmaster (?!false)/m);
  // No master is opened unless it persists, since it would end with the run and cut the sessions that share it.
  if (!leavesMaster) own.push('-o', 'ControlMaster=no');
  return { words: ['ssh', ...own, ...args, command], leavesMaster };
}
