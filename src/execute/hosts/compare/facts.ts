// A host reports these facts about itself, so that Jest's process can check that it has the same code.
import type { Request } from '../../../shared/protocol/events';

export interface Build {
  plugin: string;
  pluginDigest: string;
  jest?: string;
  separator: string;
}

export interface Checklist {
  /** The files that a host must match in content or absence, since they affect every result though no test loads them. */
  required: string[];
  /** The project's files, which a host must match at the start if it has them. */
  listed: string[];
  addonSources: string[];
}

/** A file as the host has it. `digest` is `null` if the host has no such file. */
export interface FileFact {
  kind: 'file';
  file: string;
  digest: string | null;
  isNew?: boolean;
  isPlatforms?: boolean;
  hasMock?: boolean;
  /** For an addon, whether each native source file on the host is newer than the addon. `null` stands for a missing file. */
  sources?: (boolean | null)[];
}

/** The file to which a request for a module leads on the host. `found` is empty if the request leads nowhere. */
export interface RequestFact {
  kind: 'request';
  project: string;
  request: Request;
  found: string[];
  /** Whether Jest's machine may lack the resolved file, because it is new, an addon, or in a platform-specific package. */
  mayBeOwn: boolean;
}

/** The digest of each of the checklist's `listed` files on the host. */
export interface ProjectFact {
  kind: 'project';
  digests: (string | null)[];
}

export type Fact = ProjectFact | FileFact | RequestFact;
