import { existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import path from 'node:path';
import type { Loaded, Setup } from '../hosts/messages';
import { isInstalled, placesFor } from '../hosts/installed';
import { rivalsOf } from '../hosts/rivals';
import { foldersUpFrom, isWithin } from '../hosts/setup';
import { escapeRegExp, type Move, movingText } from '../protocol/relocate';
import { digestOf } from '../system/digest';

/** This host's copy of the project, and the way between its paths and those of Jest's machine. */
export class Checkout {
  readonly root: string;
  /** For all that is sent to Jest. */
  readonly outward: Move;

  readonly #theirs: string;
  readonly #startedAt = Date.now();
  /** How each file stood when it was last described. */
  readonly #described = new Map<string, string>();

  constructor({ root, inner }: Setup) {
    const cwd = realpathSync('.');
    // An agent may be started in the copy's root, or where Jest was.
    const isInner = inner !== '' && cwd.endsWith(path.sep + inner);
    const own = (this.root = isInner ? cwd.slice(0, -inner.length - 1) || path.sep : cwd);
    this.#theirs = root;
    this.outward = {
      path: (file) => (isWithin(own, file) ? path.join(root, path.relative(own, file)) : file),
      text: movingText(own, root),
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

  /** Gives nothing if Jest has heard of the file as it now stands. `asked` is Jest's own path for it. */
  describe(file: string, asked = this.outward.path(file)): Loaded | undefined {
    if (isInstalled(file) && this.#described.has(file)) return undefined;
    const { size, ctimeMs = 0 } = statSync(file, { throwIfNoEntry: false }) ?? {};
    if (this.#described.get(file) === `${size} ${ctimeMs}`) return undefined;
    this.#described.set(file, `${size} ${ctimeMs}`);
    return {
      file: asked,
      digest: digestOf(file),
      rivals: rivalsOf(file),
      isNew: ctimeMs > this.#startedAt,
      isPlatforms: isPlatforms(file),
    };
  }
}

const platforms = new Map<string, boolean>();

function isPlatforms(file: string): boolean {
  const folder = foldersUpFrom(file).find((it) =>
    /[\\/]node_modules[\\/](@[^\\/]+[\\/])?[^\\/@]+$/.test(it),
  );
  if (folder && !platforms.has(folder)) {
    const manifest = path.join(folder, 'package.json');
    platforms.set(
      folder,
      existsSync(manifest) && /"(os|cpu)"\s*:\s*\[/.test(readFileSync(manifest, 'utf8')),
    );
  }
  return platforms.get(folder ?? '') ?? false;
}
