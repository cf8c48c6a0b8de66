import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { node, waitFor } from './project';

export const find = (name) =>
  spawnSync('sh', ['-c', `PATH="$PATH:/usr/sbin" command -v ${name}`], {
    encoding: 'utf8',
  }).stdout?.trim();

const missing = ['sshd', 'ssh', 'ssh-keygen', 'git'].filter((name) => !find(name));
if (missing.length > 0)
  process.stderr.write(`The tests over ssh are skipped. They need: ${missing.join(', ')}.\n`);

export const describeWithSsh = missing.length === 0 ? describe : describe.skip;

/**
 * Starts a real OpenSSH server on loopback, with throwaway keys, its own home folder and a login
 * that prints on both streams. `clientConfig` gives lines for the top of the user's ssh config,
 * where `SetEnv LOGIN_SHELL=tcsh` chooses the shell that reads a command.
 */
export async function startSshd(clientConfig?) {
  const folder = fs.mkdtempSync(path.join(process.env.TEST_PROJECTS, 'sshd-'));
  const file = (name) => path.join(folder, name);
  const makeKey = (name) => {
    execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', file(name)]);
    return fs.readFileSync(file(`${name}.pub`), 'utf8');
  };
  const [hostKey, otherKey] = ['host', 'other', 'user'].map(makeKey);
  const probe = net.createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as net.AddressInfo;
  await new Promise((resolve) => probe.close(resolve));

  const write = (name, lines, mode = 0o600) =>
    fs.writeFileSync(file(name), `${lines.join('\n')}\n`, { mode });
  fs.mkdirSync(file('home'));
  write('banner', ['Authorised use only']);
  write('sshd_config', [
    `ListenAddress 127.0.0.1:${port}`,
    `HostKey ${file('host')}`,
    `AuthorizedKeysFile ${file('user.pub')}`,
    `Banner ${file('banner')}`,
    `SetEnv PATH=${path.dirname(node)}:/usr/bin:/bin HOME=${file('home')}`,
    'AcceptEnv LOGIN_SHELL',
    `ForceCommand printf 'Welcome\\nno line end'; cd && exec \${LOGIN_SHELL:-sh} -c "$SSH_ORIGINAL_COMMAND"`,
    ...['PidFile none', 'StrictModes no', 'UsePAM no', 'PasswordAuthentication no'],
  ]);
  write('known_hosts', [`server ${hostKey}`, `impostor ${otherKey}`]);
  write('ssh_config', [
    ...(clientConfig?.(file) ?? []),
    ...['Host impostor', 'HostKeyAlias impostor'],
    ...['Host *', 'HostName 127.0.0.1', `Port ${port}`, 'HostKeyAlias server'],
    `IdentityFile ${file('user')}`,
    `UserKnownHostsFile ${file('known_hosts')}`,
    ...[
      'GlobalKnownHostsFile /dev/null',
      'IdentitiesOnly yes',
      'IdentityAgent none',
      'StrictHostKeyChecking yes',
    ],
  ]);
  // ssh finds its config through the account and ignores HOME, so a script on PATH gives it the
  // test's config.
  fs.mkdirSync(file('bin'));
  write('bin/ssh', ['#!/bin/sh', `exec ${find('ssh')} -F ${file('ssh_config')} "$@"`], 0o700);

  if (process.getuid() === 0) fs.mkdirSync('/run/sshd', { recursive: true });
  const server = spawn(find('sshd'), ['-D', '-e', '-f', file('sshd_config')], {
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  let log = '';
  server.stderr.on('data', (text) => (log += text));
  await waitFor(() => {
    if (server.exitCode !== null) throw new Error(`sshd could not start:\n${log}`);
    return log.includes('Server listening');
  });
  return {
    home: file('home'),
    ssh: file('bin/ssh'),
    env: { PATH: `${file('bin')}:${process.env.PATH}` },
    url: (name, target) =>
      `ssh://${os.userInfo().username}@${name}:${port}${target.split('/').map(encodeURIComponent).join('/')}`,
    stop: () => (server.kill(), once(server, 'exit')),
  };
}
