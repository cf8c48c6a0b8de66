import { existsSync, realpathSync } from 'node:fs';
import path from 'node:path';
import type { Mark } from '../mark/types';
import type { Setup } from '../hosts/messages';
import { moveMark } from '../hosts/move-news';
import { isInstalled, placesFor } from '../hosts/sameness/installed';
import { escapeRegExp, type Move, movingText } from '../protocol/move';
import { isWithin } from '../system/paths';

/** This host's copy of the project, and the way between its paths and those of Jest's machine. */
export class Checkout {
  readonly root: string;
  /** For all that is sent to Jest. */
  readonly outward: Move;

  readonly #theirs: string;

  constructor({ root, inner }: Setup) {
    const cwd = realpathSync('.');
    // An agent may be started in the copy's root, or where Jest was.
    const isInner = inner !== '' && cwd.endsWith(path.sep + inner);
    const own = (this.root = isInner ? cwd.slice(0, -inner.length - 1) || path.sep : cwd);
    this.#theirs = root;
    const text = movingText(own, root);
    const setting = movingSetting(own, root, (rest) => existsSync(own + rest));
    this.outward = {
      path: (file) => (isWithin(own, file) ? path.join(root, path.relative(own, file)) : file),
      text: (it, kind) => (kind === 'setting' ? setting(it) : text(it)),
    };
  }

  /** Moves a path of Jest's machine here. */
  inward(file: string): string {
    const isWithinRoot = isWithin(this.#theirs, file);
    const moved = isWithinRoot ? path.join(this.root, path.relative(this.#theirs, file)) : file;
    if (!path.isAbsolute(file) || (isWithinRoot && existsSync(moved))) return moved;
    const found = placesFor(file, this.root).find((it) => existsSync(it));
    return found ? realpathSync(found) : moved;
  }

  inwardMark(mark: Mark): Mark {
    const text = movingSetting(this.#theirs, this.root, (rest) => existsSync(this.root + rest));
    return moveMark(mark, { path: (file) => this.inward(file), text });
  }

  /** Moves the paths in a config, where they may also open a pattern or a glob. */
  inwardAll<T>(value: T): T {
    const forms = [this.#theirs, escapeRegExp(this.#theirs)].map(escapeRegExp).join('|');
    const opening = new RegExp(`(?<=^|[\\^(|!])(?:${forms})(?=$|[\\\\/])`, 'g');
    const move = (text: string): string =>
      path.isAbsolute(text) && isInstalled(text) && /\.[cm]?js$/.test(text)
        ? this.inward(text)
        : text.replace(opening, (found) =>
            found === this.#theirs ? this.root : escapeRegExp(this.root),
          );
    return JSON.parse(JSON.stringify(value), (_key, item: unknown) =>
      typeof item === 'string' ? move(item) : item,
    ) as T;
  }
}

/**
 * Gives a function that moves the paths in a mark's variable or flag, as in `--require=/app/a.js`. The
 * value may just look like a path, so it moves only if `isFile` finds something at the rest of the path.
 */
function movingSetting(from: string, to: string, isFile: (rest: string) => boolean): Move['text'] {
  const mention = new RegExp(
    `(?<=^|[=:;,\\s"']|file://)${escapeRegExp(from)}([\\\\/][^:;,"']*|$)`,
    'g',
  );
  // A space may be a part of the path, or may come before the next flag.
  return (text) =>
    text.replace(mention, (found, rest: string) =>
      [rest, rest.replace(/\s.*/s, '')].some(isFile) ? to + rest : found,
    );
}
