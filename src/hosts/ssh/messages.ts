// What Jest's process and the host program say to each other before the agent starts. Jest's process
// sends that program over the link, so the two are always one build.
import type { Variables } from '../../system/variables';

/** The names that the host program keeps for itself in a copy's folder. */
export const RECORD = '.jest-isolated-copy';
export const STAMP = '.jest-isolated-install';
export const LOCK = '.jest-isolated-lock';

export interface PlannedFile {
  /** The path from the root, with forward slashes. */
  name: string;
  digest: string;
  mode: number;
  /** Where the file leads, if it is a symbolic link. */
  target?: string;
}

export interface CopyPlan {
  /** The copy's folder, from the home folder unless it is absolute. */
  folder: string;
  files: PlannedFile[];
  /** The mode of each folder that the copy may have to make. The root is `.`. */
  folderModes: Record<string, number>;
  /** Tells the project itself from a copy of it, as over loopback or a shared disk. */
  original: { ino: number; ctimeMs: number };
  /** Jest's working directory and then its projects' folders, from the root. */
  workFolders: string[];
  /** The stamp names the commands and all that they depend on. */
  install?: { commands: string[]; stamp: string; variables: Variables };
  maxWorkers?: string;
  /** The source of the reaper, which ends the install and the agent if the host program is killed. */
  reaper: string;
  /** The owner is for people, such as `ada@laptop`. */
  run: { id: string; owner: string };
  /** Milliseconds of silence after which either end gives up. */
  limit: number;
}

/** Some bytes of the file at that place in the plan, deflated and in base64. */
export interface Piece {
  file: number;
  data: string;
  isLast: boolean;
}

export type ToProgram =
  | { type: 'plan'; plan: CopyPlan }
  /** Answers `leftovers` with the names of the files that the project has deleted. */
  | { type: 'deleted'; names: string[] }
  | { type: 'pieces'; pieces: Piece[] }
  | { type: 'sent' }
  /** Every later byte on the link is the agent's. */
  | { type: 'start' };

export type FromProgram =
  /** The host asks by places in the plan, so it cannot ask for any other file. */
  | { type: 'wanted'; files: number[] }
  /** Files that are no longer sent, and that the copy may not delete. */
  | { type: 'leftovers'; names: string[] }
  | { type: 'working' }
  | { type: 'prepared' }
  | { type: 'failure'; message: string };
