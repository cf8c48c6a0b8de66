// These are the messages between Jest's process and the host program, before the agent starts. Jest's
// process sends that program over the connection, so the two are always the same build.
import type { Variables } from '../../../shared/system/variables';

/** The names of the files that the host program keeps for itself in a copy's folder. */
export const RECORD = '.jest-isolated-copy';
export const STAMP = '.jest-isolated-install';
export const LOCK = '.jest-isolated-lock';

export interface PlannedFile {
  name: string;
  digest: string;
  mode: number;
  target?: string;
}

export interface CopyPlan {
  folder: string;
  files: PlannedFile[];
  /** The mode of each folder that the copy may have to make. The root is `.`. */
  folderModes: Record<string, number>;
  /** Identifies the project's original folder, so that a host on loopback or a shared disk does not mistake it for a copy. */
  original: { ino: number; ctimeMs: number };
  /** Jest's working directory and then its projects' folders, relative to the folder that is copied to hosts. */
  workFolders: string[];
  /** The `hostInstall` commands. `stamp` is a hash of the commands and of all that they depend on. */
  install?: { commands: string[]; stamp: string; variables: Variables };
  maxWorkers?: string;
  /** The source of the reaper, which ends the install and the agent if the host program is killed. */
  reaper: string;
  /** The run that uses the copy. `owner` names its process and machine, for messages. */
  run: { id: string; owner: string };
  limit: number;
}

/** A chunk of a file, deflated and in base64. `file` is an index in `CopyPlan.files`. */
export interface Piece {
  file: number;
  data: string;
  isLast: boolean;
}

export type ToProgram =
  | { type: 'plan'; plan: CopyPlan }
  /** Tells a host which of the extra files in its copy no longer exist in the project. */
  | { type: 'deleted'; names: string[] }
  | { type: 'pieces'; pieces: Piece[] }
  | { type: 'sent' }
  /** Tells the host program that every later byte on the connection is for the agent. */
  | { type: 'start' };

export type FromProgram =
  /** Asks for files by their index in `CopyPlan.files`, so that a host cannot ask for any other file. */
  | { type: 'wanted'; files: number[] }
  /** Asks Jest's process about files that earlier runs used, that this run has not sent, and that the host must not delete. */
  | { type: 'leftovers'; names: string[] }
  | { type: 'working' }
  | { type: 'prepared' }
  | { type: 'failure'; message: string };
