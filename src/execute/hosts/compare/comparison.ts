import path from 'node:path';
import { digestOf } from '../../../shared/system/digest';
import { memoize } from '../../../shared/system/memoize';
import { isInstalled, realPathOf, relativePath } from '../../../shared/system/paths';
import type { Boundary } from '../boundary';
import { HOW_TO_LEAVE_OUT } from '../project-files';
import { isProjectsAddon } from './addons';
import { makeChecklist } from './checklist';
import type { Checklist, Fact, FileFact, ProjectFact, RequestFact } from './facts';
import { isPlatforms, placesFor } from './installed';
import { mockBeside } from './mocks';
import { resolveRequest } from './resolve';

export class HostComparison {
  readonly checklist: Checklist;

  readonly #boundary: Boundary;
  readonly #listed: ReadonlySet<string>;
  /** Hashes each local file once per run, so that a host is compared with snapshot files as they were before any update. */
  readonly #readDigest = memoize(digestOf);

  /** `names` are all the project's files, and `compared` are the paths of those that are compared at the start. */
  constructor(boundary: Boundary, names: string[], compared: string[]) {
    this.#boundary = boundary;
    this.#listed = new Set(names.map((it) => path.join(boundary.root, it)));
    this.checklist = makeChecklist(boundary, names, compared);
    compared.forEach(this.#readDigest);
    boundary.allowReading(this.checklist.required);
  }

  compare(fact: Fact): string | undefined {
    if (fact.kind === 'project') return this.#compareProject(fact);
    if (fact.kind === 'request') return this.#compareRequest(fact);
    return this.#compareFile(fact) ?? this.#compareMock(fact);
  }

  #compareProject({ digests }: ProjectFact): string | undefined {
    const other = this.checklist.listed.find((file, place) => {
      const [theirs, own] = [digests[place], this.#readDigest(file)];
      // A file is read again before it counts, since a host may share the folder in which a log is growing.
      return theirs && own && theirs !== own && theirs !== digestOf(file);
    });
    const advice = `Bring its copy up to date. ${HOW_TO_LEAVE_OUT}`;
    return other && `its ${this.#nameOf(other)} differs from this machine's.\n${advice}`;
  }

  #compareMock({ file, hasMock }: FileFact): string | undefined {
    const mock = !hasMock && this.#boundary.mayRead(file) && mockBeside(file);
    return mock ? `it has no ${this.#nameOf(mock)}` : undefined;
  }

  #compareFile({ file: given, digest, isNew, sources, ...fact }: FileFact): string | undefined {
    const file = path.resolve(given);
    const own = this.#digestOf(file);
    const others = own === null ? placesFor(file, this.#boundary.root) : [];
    const found = [own, ...others.map((it) => this.#digestOf(it))].filter(Boolean);
    if (own === digest || found.includes(digest)) return undefined;
    const name = this.#nameOf(file);
    if (digest === null) return `it has no ${name}`;
    // A module that a test has generated on the host is accepted if Jest's machine lacks it or git ignores it there.
    if (isNew && (found.length === 0 || this.#isIgnored(file))) return undefined;
    if (isProjectsAddon(file) && this.checklist.addonSources.length > 0)
      return this.#compareAddon(name, sources);
    if (found.length > 0) return `its ${name} differs from this machine's`;
    if (fact.isPlatforms) return undefined;
    if (this.checklist.required.includes(file))
      return `it has a ${name}, and this machine has none`;
    return this.#boundary.mayRead(file)
      ? `it has loaded ${name}, which this machine does not have`
      : `it has loaded ${file}, which lies outside the project`;
  }

  #compareAddon(addon: string, sources: FileFact['sources']): string | undefined {
    for (const [place, file] of this.checklist.addonSources.entries()) {
      const isNewer = sources?.[place] ?? null;
      const source = this.#nameOf(file);
      if (isNewer === null)
        return `it has its own ${addon}, and no ${source} to show how it was built`;
      if (isNewer)
        return `its ${addon} is older than its ${source}. Build the addon there again, from scratch`;
    }
    return undefined;
  }

  /** Checks that an import resolves to the same file on a host, since a test may silently cope with a missing module. */
  #compareRequest({ project: id, request, found, mayBeOwn }: RequestFact): string | undefined {
    const project = this.#boundary.projects.find((it) => it.id === id);
    if (!project || !this.#boundary.mayResolve(request)) return undefined;
    const own = resolveRequest(project, request);
    const asking = `${JSON.stringify(request.name)} in ${this.#nameOf(request.from)}`;
    const isHere = (file: string): boolean =>
      [file, ...placesFor(file, this.#boundary.root)].some((it) => this.#digestOf(it) !== null);
    const [theirs] = found;
    if (theirs && !found.some(isHere))
      return mayBeOwn
        ? undefined
        : `${asking} leads there to ${this.#nameOf(theirs)}, which this machine does not have`;
    if (!own || !this.#boundary.mayRead(own)) return undefined;
    // An installed package may resolve to any path on a host, since its files are compared with the local ones as they load.
    const isMet = isInstalled(own)
      ? theirs !== undefined || isPlatforms(own)
      : found.some((it) => this.#boundary.mayRead(it) && realPathOf(it) === realPathOf(own));
    return isMet
      ? undefined
      : `it has no ${this.#nameOf(own)}, to which ${asking} leads on this machine`;
  }

  #isIgnored(file: string): boolean {
    return !this.#listed.has(file) && !isInstalled(file);
  }

  #digestOf(file: string): string | null {
    return this.#boundary.mayRead(file) ? this.#readDigest(file) : null;
  }

  #nameOf(file: string): string {
    return relativePath(this.#boundary.root, file);
  }
}
