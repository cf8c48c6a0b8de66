import { type Stats, statSync } from 'node:fs';
import path from 'node:path';
import { describeSources, isProjectsAddon } from '../../execute/hosts/compare/addons';
import type { Checklist, Fact } from '../../execute/hosts/compare/facts';
import { isPlatforms } from '../../execute/hosts/compare/installed';
import { mockBeside } from '../../execute/hosts/compare/mocks';
import { resolveRequest } from '../../execute/hosts/compare/resolve';
import type { Project } from '../../plan/project';
import type { Request } from '../../shared/protocol/events';
import { digestOf } from '../../shared/system/digest';
import { isInstalled } from '../../shared/system/paths';
import type { Checkout } from './checkout';

/** Reports the files that this host has and loads, so that Jest's process can compare them with its own. */
export class FactReporter {
  readonly #checkout: Checkout;
  readonly #addonSources: string[];
  readonly #tell: (fact: Fact) => void;
  readonly #startedAt = Date.now();
  readonly #told = new Map<string, string>();

  constructor(checkout: Checkout, checklist: Checklist, tell: (fact: Fact) => void) {
    this.#checkout = checkout;
    this.#addonSources = checklist.addonSources;
    this.#tell = tell;
    for (const file of checklist.required) this.reportFile(checkout.inward(file), file);
    tell({
      kind: 'project',
      digests: checklist.listed.map((file) => digestOf(checkout.inward(file))),
    });
  }

  /** Reports a file's digest, unless it is unchanged since its last report. `asked` is the file's path on Jest's machine. */
  reportFile(file: string, asked = this.#checkout.outward.path(file)): void {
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

  reportRequest(project: Project, request: Request, result?: string): void {
    const { from, name, conditions } = request;
    const key = JSON.stringify([project.id, path.dirname(from), name, conditions]);
    if (!this.#isUntold(key, result ?? '')) return;
    // The agent also reports where the custom resolver leads without a mark's
    // variables, since Jest's process resolves without them.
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
    // A WebAssembly file is reported here, since Jest reads it without the transformer that reports every other module.
    if (result?.endsWith('.wasm')) this.reportFile(result);
  }

  /** Whether a file was made during the run. A missing file counts, since a test may have made and removed it. */
  #isNew(stats?: Stats): boolean {
    return (stats?.ctimeMs ?? Infinity) > this.#startedAt;
  }

  #isUntold(key: string, state: string): boolean {
    const isUntold = this.#told.get(key) !== state;
    this.#told.set(key, state);
    return isUntold;
  }
}
