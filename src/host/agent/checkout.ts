import { existsSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import path from 'node:path';
import type { Config } from '@jest/types';
import { placesFor } from '../../execute/hosts/compare/installed';
import type { Setup } from '../../execute/hosts/messages';
import { moveMark } from '../../execute/hosts/move-update';
import type { Mark } from '../../shared/mark/types';
import { escapeRegExp, type Move, movingText } from '../../shared/protocol/move';
import { isInstalled, isWithin } from '../../shared/system/paths';

/** Translates paths between this host's copy of the project and the project on Jest's machine. */
export class Checkout {
  readonly root: string;
  readonly outward: Move;

  /** The project's root, or the git checkout around that root, on this host (`#own`) and on Jest's machine (`#theirs`). */
  readonly #own: string;
  readonly #theirs: string;

  constructor({ root, inner, outer }: Setup) {
    const cwd = realpathSync('.');
    // An agent starts in the copy's root, or in the subfolder that matches Jest's working directory.
    this.root = above(cwd, inner) ?? cwd;
    const top = outer && above(this.root, path.relative(outer.folder, root));
    const isWhole =
      top && !isWithin(top, homedir()) && outer.names.some((it) => existsSync(path.join(top, it)));
    const [own, theirs] = isWhole ? [top, outer.folder] : [this.root, root];
    [this.#own, this.#theirs] = [own, theirs];
    const text = movingText(own, theirs);
    const setting = movingSetting(own, theirs, (rest) => existsSync(own + rest));
    this.outward = {
      path: (file) => (isWithin(own, file) ? path.join(theirs, path.relative(own, file)) : file),
      text: (it, kind) => (kind === 'setting' ? setting(it) : text(it)),
    };
  }

  inward(file: string): string {
    const isWithinRoot = isWithin(this.#theirs, file);
    const moved = isWithinRoot ? path.join(this.#own, path.relative(this.#theirs, file)) : file;
    if (!path.isAbsolute(file) || (isWithinRoot && existsSync(moved))) return moved;
    const found = placesFor(file, this.root).find((it) => existsSync(it));
    return found ? realpathSync(found) : moved;
  }

  inwardMark(mark: Mark): Mark {
    const text = movingSetting(this.#theirs, this.#own, (rest) => existsSync(this.#own + rest));
    return moveMark(mark, { path: (file) => this.inward(file), text });
  }

  inwardConfig(config: Config.ProjectConfig): Config.ProjectConfig {
    const patterns = Object.entries(config).filter(([key]) => key.endsWith('Patterns'));
    const transform = config.transform.map(([pattern, ...rest]): (typeof config.transform)[0] => [
      this.inwardAll(pattern, true),
      ...this.inwardAll(rest),
    ]);
    return {
      ...this.inwardAll(config),
      ...this.inwardAll(Object.fromEntries(patterns), true),
      transform,
    };
  }

  /** Rewrites the paths in a JSON value for this host, including those at the start of a pattern or a glob. */
  inwardAll<T>(value: T, isRegExp = false): T {
    const forms = [this.#theirs, escapeRegExp(this.#theirs)].map(escapeRegExp).join('|');
    const opening = new RegExp(`(?<=^|[\\^(|!])(?:${forms})(?=$|[\\\\/])`, 'g');
    const move = (text: string): string =>
      path.isAbsolute(text) && isInstalled(text) && /\.[cm]?js$/.test(text)
        ? this.inward(text)
        : text.replace(opening, (found) =>
            found === this.#theirs && !isRegExp ? this.#own : escapeRegExp(this.#own),
          );
    return JSON.parse(JSON.stringify(value), (_key, item: unknown) =>
      typeof item === 'string' ? move(item) : item,
    ) as T;
  }
}

function above(folder: string, way: string): string | undefined {
  if (way === '' || !folder.endsWith(path.sep + way)) return undefined;
  return folder.slice(0, -way.length - 1) || path.sep;
}

/**
 * Returns a function that moves a path in a mark's variable or flag, as in `--require=/app/a.js`, to another folder.
 * Text that only resembles a path is left alone, so `isFile` must confirm each path.
 */
function movingSetting(from: string, to: string, isFile: (rest: string) => boolean): Move['text'] {
  const mention = new RegExp(
    `(?<=^|[=:;,\\s"']|file://)${escapeRegExp(from)}([\\\\/][^:;,"']*|$)`,
    'g',
  );
  // A space may be part of the path or may start the next flag, so both readings are tried.
  return (text) =>
    text.replace(mention, (found, rest: string) =>
      [rest, rest.replace(/\s.*/s, '')].some(isFile) ? to + rest : found,
    );
}
