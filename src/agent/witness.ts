import { type Stats, statSync } from 'node:fs';
import path from 'node:path';
import { describeSources, isProjectsAddon } from '../hosts/sameness/addons';
import type { Checklist, Fact } from '../hosts/sameness/facts';
import { isInstalled, isPlatforms } from '../hosts/sameness/installed';
import { mockBeside } from '../hosts/sameness/mocks';
import { resolveRequest } from '../hosts/sameness/resolve';
import type { Project } from '../plan/project';
import type { Request } from '../protocol/events';
import { digestOf } from '../system/digest';
import type { Checkout } from './checkout';

/** Tells Jest's process what this host has and loads. That process alone judges whether it is the same. */
export class Witness {
  readonly #checkout: Checkout;
  readonly #addonSources: string[];
  readonly #tell: (fact: Fact) => void;
  readonly #startedAt = Date.now();
  /** How each file stood, and where each request led, when Jest's process last heard of it. */
  readonly #told = new Map<string, string>();

  /** Tells of the files on the checklist at once. */
  constructor(checkout: Checkout, checklist: Checklist, tell: (fact: Fact) => void) {
    this.#checkout = checkout;
    this.#addonSources = checklist.addonSources;
    this.#tell = tell;
    for (const file of [...checklist.required, ...checklist.optional])
      this.tellOfFile(checkout.inward(file), file);
  }

  /** `asked` is the file's path on Jest's machine. */
  tellOfFile(file: string, asked = this.#checkout.outward.path(file)): void {
    if (isInstalled(file) && this.#told.has(file)) return;
    const stats = statSync(file, { throwIfNoEntry: false });
    const { size, ctimeMs = 0, mtimeMs = 0 } = stats ?? {};
    if (!this.#isUntold(file, `${size} ${ctimeMs}`)) return;
    const ownSources = (): string[] => this.#addonSources.map((it) => this.#checkout.inward(it));
    this.#tell({
      kind: 'file',
      file: asked,
      digest: digestOf(file),
      isNew: this.#isNew(stats),
      isPlatforms: isPlatforms(file),
      hasMock: mockBeside(file) !== undefined,
      sources: isProjectsAddon(file) ? describeSources(ownSources(), mtimeMs) : undefined,
    });
  }

  /** `result` is where the request has led in the test's process. */
  tellOfRequest(project: Project, request: Request, result?: string): void {
    const { from, name, conditions } = request;
    const key = JSON.stringify([project.id, path.dirname(from), name, conditions]);
    if (!this.#isUntold(key, result ?? '')) return;
    // A custom resolver may answer by a mark's variables, which neither this process nor Jest's has.
    const plain = project.config.resolver && resolveRequest(project, request);
    const outward = (file: string): string => this.#checkout.outward.path(file);
    this.#tell({
      kind: 'request',
      project: project.id,
      request: { from: outward(from), name: outward(name), conditions },
      found: [result, plain].flatMap((it) => (it ? outward(it) : [])),
      mayBeOwn:
        result !== undefined &&
        (this.#isNew(statSync(result, { throwIfNoEntry: false })) ||
          isPlatforms(result) ||
          isProjectsAddon(result)),
    });
    // Jest reads WebAssembly past its transformer, which names every other module.
    if (result?.endsWith('.wasm')) this.tellOfFile(result);
  }

  /** A file that a test has made may be gone again already. */
  #isNew(stats?: Stats): boolean {
    return (stats?.ctimeMs ?? Infinity) > this.#startedAt;
  }

  #isUntold(key: string, state: string): boolean {
    const isUntold = this.#told.get(key) !== state;
    this.#told.set(key, state);
    return isUntold;
  }
}
