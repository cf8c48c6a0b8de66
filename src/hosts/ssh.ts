import type { SpawnOptionsWithoutStdio } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import type { SshTarget } from '../options/hosts';
import type { Settings } from '../options/settings';
import { digestOf } from '../system/digest';
import { listFiles } from './copy-list';
import type { CopyPlan } from './prepare-copy';
import { LOCKFILE } from './setup';
import { inShell, quote } from './shell';

/** Runs a program to its end, and gives its stdout. Throws if it fails. */
export type RunTool = (
  command: string[],
  input: string,
  options?: SpawnOptionsWithoutStdio,
) => Promise<string>;

const STAMP = '.jest-isolated-install';

/** The project, as it is copied to hosts that are reached by ssh. */
export class Copy {
  readonly #root: string;
  readonly #settings: Settings;
  #files?: string[];

  constructor(root: string, settings: Settings) {
    this.#root = root;
    this.#settings = settings;
  }

  /** Brings a host's copy up to date. Gives the command that starts its agent. */
  async sendTo(target: SshTarget, run: RunTool): Promise<string[]> {
    const files = (this.#files ??= listFiles(this.#root, this.#settings.hostFiles));
    const { ino, ctimeMs } = statSync(this.#root);
    const plan: CopyPlan = { folder: target.folder, files, original: { ino, ctimeMs } };
    const script = Buffer.from(
      `var exports = {};${readFileSync(require.resolve('./prepare-copy'), 'utf8')}`,
    ).toString('base64');
    const prepare = `exec node -e ${quote(`eval(Buffer.from(process.argv[1], "base64").toString())`)} ${script}`;
    const said = await run(['ssh', ...target.args, inShell(prepare)], JSON.stringify(plan));
    const isOriginal = said.includes('jest-isolated: same folder');
    if (!isOriginal) {
      // rsync splits this itself, and takes a doubled quote for a real one.
      const shell = [process.execPath, require.resolve('./rsync-shell')]
        .map((it) => `"${it.replaceAll('"', '""')}"`)
        .join(' ');
      const rsync = [
        'rsync',
        '-lptz',
        '--checksum',
        '--from0',
        '--files-from=-',
        '-e',
        shell,
        '.',
        'host:.',
      ];
      await run(rsync, files.map((it) => `./${it}\0`).join(''), {
        cwd: this.#root,
        env: { JEST_ISOLATED_SSH: JSON.stringify(target) },
      });
    }
    const steps = [
      `cd ${quote(target.folder)}`,
      ...(isOriginal ? [] : this.#install(files)),
      startAgent(target),
    ];
    return ['ssh', ...target.args, inShell(steps.join(' && '))];
  }

  /** It runs when it has changed, or a manifest, a lockfile or a packed dependency has. */
  #install(files: string[]): string[] {
    const command = this.#settings.hostInstall;
    if (!command) return [];
    const inputs = files.filter(
      (it) =>
        /(^|\/)package\.json$|\.(tgz|patch)$/.test(it) || LOCKFILE.test(path.posix.basename(it)),
    );
    const digests = inputs.sort().map((it) => digestOf(path.join(this.#root, it)));
    const stamp = `1-${createHash('sha1')
      .update([command, ...digests].join())
      .digest('hex')}`;
    const install = `rm -f ${STAMP} && sh -c ${quote(command)} </dev/null >&2 && echo ${stamp} >${STAMP}`;
    return [
      `{ test -d node_modules && test "$(cat ${STAMP} 2>/dev/null)" = ${stamp} || { ${install}; }; }`,
    ];
  }
}

function startAgent({ maxWorkers }: SshTarget): string {
  const missing = 'jest-isolated is not installed in the copy. Set hostInstall, as to npm ci.';
  const find = `try { path.join(require.resolve("jest-isolated/package.json"), "../dist/bin.js") } catch { console.error("${missing}"); process.exit(1) }`;
  return `bin=$(node -p ${quote(find)}) && exec node "$bin" --isolated-agent${maxWorkers ? ` --maxWorkers=${maxWorkers}` : ''}`;
}
