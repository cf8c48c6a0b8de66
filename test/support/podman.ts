import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { node } from './project';

const quote = (word) => `'${word.replaceAll("'", "'\\''")}'`;

const run = ([command, ...args]: string[]) =>
  spawnSync(command, args, { encoding: 'utf8', timeout: 60_000, killSignal: 'SIGKILL' });

const find = (name) =>
  run(['sh', '-c', `PATH="$PATH:/usr/sbin" command -v ${name}`]).stdout?.trim();

/** Says why no container can start here, or gives `undefined` once a trivial one has run. */
export function whyNoContainer(): string | undefined {
  if (process.platform !== 'linux') return 'it needs Linux';
  if (!find('podman')) return 'podman is not installed';
  const podman = createPodman();
  try {
    const { status, stderr, error } = run(podman.wordsFor(['node', '--version']));
    if (status === 0) return undefined;
    return `podman cannot start a container here (${error?.message ?? stderr.trim()})`;
  } finally {
    podman.remove();
  }
}

/**
 * A podman whose storage and state are in a temporary folder. Its containers need no image: their
 * root is an empty folder, with Node and its libraries bound into it.
 */
export function createPodman() {
  // podman refuses a state folder whose path has more than 50 characters.
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'podman-'));
  const inFolder = (name) => path.join(folder, name);
  const rootfs = inFolder('rootfs');
  fs.mkdirSync(path.join(rootfs, 'tmp'), { recursive: true });
  // crun, which is podman's default, refuses the cgroups of some machines where runc works.
  const runc = find('runc');
  const podman = [
    'podman',
    ...['--root', inFolder('storage'), '--runroot', inFolder('run'), '--tmpdir', inFolder('tmp')],
    ...['--network-config-dir', inFolder('networks')],
    ...['--storage-driver=vfs', '--cgroup-manager=cgroupfs', '--events-backend=none'],
    ...(runc ? ['--runtime', runc] : []),
  ];
  const libraries = run(['ldd', node]).stdout?.match(/\/\S+/g) ?? [];
  // Whole folders are bound, since addons such as Jest's resolver need more libraries than Node.
  const folders = new Set(libraries.map((library) => path.dirname(library)));

  /**
   * Gives the words that run a command in a container. The container can read the folders in
   * `mounts`, at their own paths.
   */
  const wordsFor = (command, { mounts = [], workdir = '/' } = {}) => [
    ...podman,
    ...[
      'run',
      '-i',
      '--rm',
      '--network=none',
      '--security-opt=label=disable',
      '--workdir',
      workdir,
    ],
    // podman's default limits are more than a machine that is itself a container may grant.
    ...['--ulimit=nofile=1024:1024', '--ulimit=nproc=1024:1024'],
    `--volume=${node}:/bin/node:ro`,
    ...[...folders, ...mounts].map((it) => `--volume=${it}:${it}:ro`),
    ...['--rootfs', rootfs, ...command],
  ];

  return {
    rootfs,
    wordsFor,
    commandFor: (command, options) => wordsFor(command, options).map(quote).join(' '),
    /** Lists the states of all this podman's containers, running or not. */
    containers() {
      const { status, stdout, stderr } = run([...podman, 'ps', '--all', '--format=json']);
      if (status !== 0) throw new Error(`podman could not list its containers:\n${stderr}`);
      return JSON.parse(stdout).map(({ State }) => State);
    },
    remove() {
      run([...podman, 'rm', '--all', '--force', '--time=0']);
      fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}
