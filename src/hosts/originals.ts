import path from 'node:path';
import { rememberDigests } from '../system/digest';
import { placesFor } from './installed';
import type { Loaded } from './messages';
import { rivalsOf } from './rivals';

/** This machine's files, with which each host's are compared. */
export class Originals {
  readonly #root: string;
  /** Kept for the run, since this process goes on to write snapshots. */
  readonly #digestOf = rememberDigests();

  constructor(root: string) {
    this.#root = root;
  }

  /** Words how a host's file differs, if it does. */
  compare({ file, digest, rivals = [], isNew, isPlatforms }: Loaded): string | undefined {
    const own = this.#digestOf(file);
    if (own === digest) {
      const missing = digest && rivalsOf(file).find((it) => !rivals.includes(it));
      return missing
        ? `it has no ${path.relative(this.#root, path.join(file, '..', missing))}`
        : undefined;
    }
    const found =
      own === null
        ? placesFor(file, this.#root)
            .map((it) => this.#digestOf(it))
            .filter(Boolean)
        : [own];
    if (found.includes(digest)) return undefined;
    const name = path.relative(this.#root, file);
    if (digest === null) return `it has no ${name}`;
    if (found.length > 0) return `its ${name} differs from this machine's`;
    return isNew || isPlatforms
      ? undefined
      : `it has loaded ${name}, which this machine does not have`;
  }
}
