// A host reports these facts about itself, so that Jest's process can check that it has the same code.
import type { Request } from '../../protocol/events';

export interface Build {
  plugin: string;
  pluginDigest: string;
  jest?: string;
  separator: string;
}

export interface Checklist {
  /** The files that a host must match in content or absence, since they affect every result though no test loads them. */
  required: string[];
  /** The files that are compared only if the host has them. If it lacks one that is needed, its tests fail by themselves. */
  optional: string[];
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
  /** For an addon, the digest of each native source file on the host, and whether that file is newer than the addon. */
  sources?: { digest: string | null; isNewer: boolean }[];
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

export type Fact = FileFact | RequestFact;
