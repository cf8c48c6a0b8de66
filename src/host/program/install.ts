import { once } from 'node:events';
import { existsSync, rmSync, writeFileSync, writeSync } from 'node:fs';
import path from 'node:path';
import { type CopyPlan, STAMP } from '../../execute/hosts/ssh/messages';
import { readOrEmpty } from '../../shared/system/fallback';
import type { Children } from './children';

/** Runs `hostInstall` unless the packages are up to date. Resolves with whether it ran, and exits if it fails. */
export async function install(root: string, plan: CopyPlan, children: Children): Promise<boolean> {
  if (!plan.install) return false;
  const { commands, stamp, variables } = plan.install;
  const stampFile = path.join(root, STAMP);
  // In a workspace, node_modules may exist only in each package's folder and not in the root.
  const hasPackages = ['', ...plan.workFolders].some((it) =>
    existsSync(path.join(root, it, 'node_modules')),
  );
  if (hasPackages && readOrEmpty(stampFile).trim() === stamp) return false;
  rmSync(stampFile, { force: true });
  for (const command of commands) {
    const child = children.startCommand(command, root, variables);
    const [code, signal] = (await once(child, 'exit')) as [number | null, string | null];
    if (code !== 0) {
      // The failure is written to stderr, since a message on stdout could overtake the install command's error output.
      writeSync(2, `hostInstall failed with ${signal ?? `code ${code}`}.\n`);
      process.exit(code ?? 1);
    }
  }
  writeFileSync(stampFile, `${stamp}\n`);
  return true;
}
