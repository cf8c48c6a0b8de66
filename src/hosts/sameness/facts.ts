// What a host tells of itself, so that Jest's process can judge whether it is the same.
import type { Request } from '../../protocol/events';

/** What must be the same at both ends of a link. */
export interface Build {
  plugin: string;
  pluginDigest: string;
  jest?: string;
  separator: string;
}

/** What Jest's process wants to hear of, beyond the modules that tests load. */
export interface Checklist {
  /** These files shape every result, by their content or their absence, though no test loads them. */
  required: string[];
  /** A tool fails if it needs one of these and lacks it, so only a different one matters. */
  optional: string[];
  addonSources: string[];
}

/** A file as the host has it. `digest` is `null` if the host has no such file. */
export interface FileFact {
  kind: 'file';
  file: string;
  digest: string | null;
  /** The file was made or changed during the run. */
  isNew?: boolean;
  /** The file's package is for one system or processor. */
  isPlatforms?: boolean;
  /** A manual mock lies beside the file. */
  hasMock?: boolean;
  /** For an addon of the project: each of the checklist's `addonSources`, as the host has it. */
  sources?: { digest: string | null; isNewer: boolean }[];
}

/** Where a request for a module leads on the host. `found` is empty if it leads nowhere. */
export interface RequestFact {
  kind: 'request';
  project: string;
  request: Request;
  found: string[];
  /** The host may have that file alone: it is new, an addon, or in a package for one system. */
  mayBeOwn: boolean;
}

export type Fact = FileFact | RequestFact;
