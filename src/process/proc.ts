import { readdirSync, readFileSync } from 'node:fs';

export interface Found {
  pid: number;
  command: string;
}

/** Processes older than this one's first look cannot descend from it, and need no reading. */
let elders = new Set<string>();

export function rememberElders(): void {
  elders = new Set(listPids());
}

/** Linux: the living processes that are in one of the groups, carry the tag, or descend from those. */
export function findProcesses(groups: readonly number[], tag: string): Found[] {
  const pids = listPids();
  // A pid that has gone may come back as a new process.
  elders = new Set(pids.filter((pid) => elders.has(pid)));
  const candidates = pids.filter((pid) => !elders.has(pid)).flatMap(readStat);
  const ours = new Set(
    candidates.filter(
      ({ pid, group, session }) =>
        groups.includes(group) || groups.includes(session) || read(pid, 'environ').includes(tag),
    ),
  );
  // A set visits what is added while it is iterated.
  for (const { pid } of ours) {
    for (const candidate of candidates) if (candidate.parent === pid) ours.add(candidate);
  }
  return [...ours];
}

function listPids(): string[] {
  try {
    return readdirSync('/proc').filter((name) => /^\d+$/.test(name));
  } catch {
    return [];
  }
}

function readStat(name: string): (Found & { parent: number; group: number; session: number })[] {
  const [, command = '', state, parent, group, session] =
    /^\d+ \((.*)\) (\S) (\d+) (\d+) (\d+) /s.exec(read(Number(name), 'stat')) ?? [];
  if (state === undefined || state === 'Z') return [];
  return [
    { pid: +name, command, parent: Number(parent), group: Number(group), session: Number(session) },
  ];
}

function read(pid: number, entry: string): string {
  try {
    return readFileSync(`/proc/${pid}/${entry}`, 'latin1');
  } catch {
    return '';
  }
}
