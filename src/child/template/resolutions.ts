import Module from 'node:module';
import { jestPackage } from '../../shared/jest/packages';
import { tryOr } from '../../shared/system/fallback';
import { LOADER } from '../../shared/system/internals';
import { isInstalled } from '../../shared/system/paths';
import { withUnmockedFs } from '../../shared/system/unmocked';
import type { Findings, Spies } from './spies';

interface Question {
  request: string;
  answer: unknown;
  ask: () => unknown;
}

/**
 * Records what a load's imports have resolved to, so that a fork can ask again. A watch on the disk does
 * not do, since Jest 30's resolver is native code, and Node's own reads some files natively.
 */
export class Resolutions {
  isResolving = false;

  readonly #questions: Question[] = [];
  readonly #resolver = jestPackage('jest-resolve').default;

  constructor(findings: Findings) {
    const { spies } = findings;
    const resolver = this.#resolver;
    const record = (isWanted: (options: unknown) => boolean): Parameters<Spies['replace']>[2] => {
      return (real, self, args) => {
        let answer: unknown = null;
        const { isResolving } = this;
        this.isResolving = true;
        try {
          return (answer = Reflect.apply(real, self, args));
        } finally {
          this.isResolving = isResolving;
          const ask = (): unknown => Reflect.apply(real, self, args);
          if (findings.isWatching() && (answer === null || isWanted(args[1])))
            this.#questions.push({ request: String(args[0]), answer, ask });
        }
      };
    };
    // An import that one installed module has found is not asked for again, since there are thousands.
    // The file that it has led to has a fingerprint.
    const isProjects = (options: unknown): boolean =>
      !isInstalled(`${(options as { basedir: string }).basedir}/`);
    spies.replace(resolver, 'findNodeModule', record(isProjects));
    spies.onCall(resolver, 'findNodeModuleAsync', (args) => {
      tryOr(null, () =>
        resolver.findNodeModule(...(args as Parameters<typeof resolver.findNodeModule>)),
      );
    });
    // Node remembers each import that it has found, so only its failures can be asked for again.
    spies.replace(
      Module,
      LOADER.resolve,
      record(() => false),
    );
  }

  /** Returns the first import that now resolves in another way than it did for the load. */
  findChanged(): string | undefined {
    this.#resolver.clearDefaultResolverCache();
    return withUnmockedFs(() =>
      this.#questions.find(({ ask, answer }) => tryOr(null, ask) !== answer),
    )?.request;
  }
}
