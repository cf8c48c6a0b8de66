// Its text runs on an ssh host, under `node -e`, where this package may not be installed yet. So it
// imports only Node's modules. It removes what an earlier copy put there and this one does not.
import {
  existsSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  rmdirSync,
  statSync,
  unlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';

export interface CopyPlan {
  folder: string;
  files: string[];
  /** Tells the project itself from a copy of it, as over loopback or a shared disk. */
  original: { ino: number; ctimeMs: number };
}

const { folder, files, original } = JSON.parse(readFileSync(0, 'utf8')) as CopyPlan;
mkdirSync(folder, { recursive: true });
const root = realpathSync(folder);
const { ino, ctimeMs } = statSync(root);

if (ino === original.ino && ctimeMs === original.ctimeMs)
  console.log('\njest-isolated: same folder');
else {
  const record = join(root, '.jest-isolated-copy');
  const kept = new Set(files);
  for (const name of readRecord(record)) if (!kept.has(name)) remove(resolve(root, name));
  writeFileSync(record, JSON.stringify({ version: 1, files }));
}

/** One that is not understood removes nothing. */
function readRecord(file: string): string[] {
  try {
    const record = JSON.parse(readFileSync(file, 'utf8')) as { version: number; files: string[] };
    return record.version === 1 ? record.files.map(String) : [];
  } catch {
    return [];
  }
}

function remove(file: string): void {
  // Someone may have put a link in a folder's place.
  if (
    !file.startsWith(root + sep) ||
    !existsSync(dirname(file)) ||
    realpathSync(dirname(file)) !== dirname(file)
  )
    return;
  try {
    unlinkSync(file);
    for (let parent = dirname(file); parent !== root; parent = dirname(parent)) rmdirSync(parent);
  } catch {
    // It is gone already, or its folder holds more.
  }
}
