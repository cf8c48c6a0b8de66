// A host reports these facts about itself, so that Jest's process can check that it has the same code.
import type { Request } from '../../protocol/events';

/** The versions that must be the same on a host and on Jest's machine. */
export interface Build {
  plugin: string;
  pluginDigest: string;
  jest?: string;
  separator: string;
}

/** The files that a host must report, beyond the modules that tests load. */
export interface Checklist {
  /** These files shape every result, by their content or their absence, though no test loads them. */
  required: string[];
  /** A tool fails if it needs one of these files and lacks it, so only a different content matters. */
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
  /** For an addon of the project, each of the checklist's `addonSources` as the host has it. */
  sources?: { digest: string | null; isNewer: boolean }[];
}

/** The file to which a request for a module leads on the host. `found` is empty if the request leads nowhere. */
export interface RequestFact {
  kind: 'request';
  project: string;
  request: Request;
  found: string[];
  /** Whether the host alone may have the file, because it is new, an addon, or in a package for one system. */
  mayBeOwn: boolean;
}

export type Fact = FileFact | RequestFact;
