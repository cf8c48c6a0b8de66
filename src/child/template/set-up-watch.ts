import type { EnvironmentContext } from '@jest/environment';
import { GLOBALS } from '../../shared/jest/internals';
import { snapshotFields } from '../../shared/jest/snapshot-state';
import type { CircusParts } from '../load/load';
import { reasonFor } from './callers';
import { expectHolderOf, snapshotPathOf } from './file-switch';
import { PropertySpies, viewOf } from './property-spies';

/** The properties that belong to one test file, each with the reason that the user is shown if a set-up reads it. */
const OF_THE_FILE = new Map([
  ['testPath', "reads the test file's path"],
  ['docblockPragmas', "reads the file's docblock"],
  ['snapshotState', "calls a matcher, or reads the file's snapshots"],
]);

/** Watches the environment and the set-up files for what belongs to one test file: its path, its docblock and its snapshots. */
export class SetUpWatch {
  readonly #spies = new PropertySpies();
  #state?: object;
  #isOver = false;
  #reason?: string;

  onContext(context: EnvironmentContext): EnvironmentContext {
    return viewOf(context, this.#onKey);
  }

  onCircus({ sandbox, snapshots }: CircusParts): void {
    snapshots.onMade = (): void => this.#watchExpect(sandbox);
  }

  /** Stops spying on the set-up. Returns the first reason why other test files cannot share the set-up, if any. */
  finish({ sandbox, file, transformer }: CircusParts): string | undefined {
    this.stop();
    if (!this.#state)
      return this.#reason ?? 'runs in a Jest that keeps the state of `expect` elsewhere';
    const { state } = expectHolderOf(sandbox);
    if (state !== this.#state) this.#reason ??= "replaces `expect`'s state";
    if (transformer.modules.has(file.path)) this.#reason ??= `loads the test file ${file.name}`;
    if (
      !state.snapshotState ||
      snapshotFields(state.snapshotState).path !== snapshotPathOf(file.path)
    )
      this.#reason ??= "moves the file's snapshots";
    return this.#reason;
  }

  stop(): void {
    this.#isOver = true;
    if (!this.#spies.remove()) this.#reason ??= "replaces `expect`'s state";
  }

  #watchExpect(sandbox: object): void {
    if (this.#isOver || !(GLOBALS.expect in sandbox)) return;
    const holder = expectHolderOf(sandbox);
    const { state } = holder;
    // `expect`'s state is watched through both spies and a proxy, since code that already holds the
    // state object would bypass a proxy. The proxy stays in place, since the set-up may have saved it.
    for (const key of OF_THE_FILE.keys()) this.#spies.onUse(state, key, () => this.#onKey(key));
    this.#state = holder.state = viewOf(state, this.#onKey);
  }

  readonly #onKey = (key: string | symbol): void => {
    const effect = !this.#isOver && OF_THE_FILE.get(String(key));
    if (!effect) return;
    this.#reason = reasonFor(effect);
    // The watch stops at the first reason not to share the set-up, since its spies could disturb the set-up's remaining code.
    this.stop();
  };
}
