// This is the only module that knows the private parts of Jest: their names, the methods that are patched, and the
// paths of Jest's files. A part that is not as expected stops the run, or turns off the shortcut that needs it.
import type { Session } from 'node:inspector';
import type { LogEntry } from '@jest/console';
import type { Transformer } from '@jest/transform';
import type { Circus } from '@jest/types';
import type { InlineSnapshot } from '../protocol/snapshots';
import { stopForChange } from '../system/change';
import { patch } from '../system/patch';
import { packageOf } from '../system/paths';

let version = '';

/** Tells this module the version of Jest, for its messages. */
export function useJestVersion(given: string): void {
  version = given;
}

export function jestHasChanged(what: string): never {
  return stopForChange(`Jest ${version}`, what);
}

/** The name of a private field whose value has the type `T`. */
type Name<T> = string & { value?: T };
const field = <T>(name: string): Name<T> => name;

/** The private fields of Jest's objects, under the names that this package has for them. */
export const FIELDS = {
  SnapshotState: {
    counters: field<Map<string, number>>('_counters'),
    isDirty: field<boolean>('_dirty'),
    inline: field<InlineSnapshot[]>('_inlineSnapshots'),
    data: field<Record<string, string>>('_snapshotData'),
    // Only Jest 29 has this field.
    initialData: field<object>('_initialData'),
    path: field<string>('_snapshotPath'),
    unchecked: field<Set<string>>('_uncheckedKeys'),
    update: field<'all' | 'new' | 'none'>('_updateSnapshot'),
  },
  // Under `--verbose`, a console prints through `format`, and only in newer Jest 30 does it keep `logs` too.
  Console: { logs: field<LogEntry[]>('_buffer'), format: '_formatBuffer', log: '_log' },
  // Jest 30.5 has classes for `coverage` and `testState`, and older Jest has the fields after each.
  Runtime: {
    coverage: field<object>('v8Coverage'),
    instrumenter: field<{ session: Session }>('_v8CoverageInstrumenter'),
    result: '_v8CoverageResult',
    sources: field<Map<string, unknown>>('_v8CoverageSources'),
    transforms: field<Map<string, unknown>>('_fileTransforms'),
    testState: field<object>('testState'),
    isTornDown: 'isTornDown',
  },
  V8Coverage: {
    instrumenter: field<{ session: Session }>('instrumenter'),
    result: 'result',
    keep: field<() => void>('snapshotTransforms'),
  },
  ScriptTransformer: {
    find: field<(file: string) => { transformer: Transformer } | null>('_getTransformer'),
    build: '_buildTransformResult',
  },
  FakeTimers: { isFaking: field<boolean>('_fakingTime') },
};

type Values<Names> = { [Key in keyof Names]: Names[Key] extends Name<infer T> ? T : unknown };
type Fields = { [Kind in keyof typeof FIELDS]: Values<(typeof FIELDS)[Kind]> };
export type SnapshotFields = Fields['SnapshotState'];

/** Returns a view of an object's private fields. Any use of a missing field stops the run, so a shortcut asks with `in` first. */
export function fieldsOf<Kind extends keyof Fields>(kind: Kind, owner: object): Fields[Kind] {
  const names: Record<PropertyKey, string> = FIELDS[kind];
  const need = (key: PropertyKey, name = names[key] as string): string =>
    name in owner ? name : jestHasChanged(`its ${kind} has no ${name}`);
  return new Proxy({} as Fields[Kind], {
    has: (_, key) => (names[key] as string) in owner,
    get: (_, key): unknown => Reflect.get(owner, need(key)),
    set: (_, key, value) => Reflect.set(owner, need(key), value),
    defineProperty: (_, key, property) => Reflect.defineProperty(owner, need(key), property),
  });
}

/** The methods of Jest that this package replaces. */
export const METHODS = [
  ...['readConfigs', 'isWatchMode', 'matchFiles', 'matchFilesWithGlob', 'formatResultsErrors'],
  ...['requireAndTranspileModule', 'loadTransformers', 'canTransformSync', 'transformJson'],
  ...['transform', 'transformAsync', 'transformSource', 'transformSourceAsync'],
  ...['match', 'fail', 'save', 'removeUncheckedKeys'],
  ...['getMockModule', 'resolveModule', 'resolveModuleAsync'],
  ...['resolveStubModuleName', 'resolveStubModuleNameAsync'],
] as const;

type Patches<Owner> = Partial<Pick<Owner, keyof Owner & (typeof METHODS)[number]>>;

/** Replaces methods of one of Jest's objects, each of which must exist. Returns a function that puts them back. */
export function patchJest<Owner extends object>(owner: Owner, methods: Patches<Owner>): () => void {
  const patches = Object.entries(methods).map(([name, method]) =>
    name in owner ? patch(owner, name, method) : jestHasChanged(`its method ${name} is gone`),
  );
  return () => patches.forEach((undo) => undo());
}

/** The marks that Jest leaves in Node's performance timeline as a run ends, outside watch mode and in it. */
export const END_MARKS = { once: 'jest/runCLI:end', watching: 'jest/processResults:end' };

/** The keys under which a sandbox keeps the values of `jest.setTimeout` and `jest.retryTimes`, and the state of `expect`. */
export const GLOBALS = {
  timeout: Symbol.for('TEST_TIMEOUT_SYMBOL'),
  retries: Symbol.for('RETRY_TIMES'),
  expect: Symbol.for('$$jest-matchers-object'),
};

/** The message that tells one of jest-worker's processes to stop listening, and so to exit. */
export const END_OF_WORKER = [2, false];

/** Whether a value is a mock function of Jest's. No getter is called. */
export function isMock(value: unknown): boolean {
  return Boolean(Reflect.getOwnPropertyDescriptor(Object(value), '_isMockFunction')?.value);
}

/** Undoes what `jest.retryTimes` has asked for whole `describe` blocks. */
export function forgetRetries(state: Circus.State): void {
  Object.assign(state, { describeRetryOptions: new WeakMap() });
}

/**
 * The names whose absence from an object says nothing, as in a sandbox that has set no timeout. So
 * each is looked for in the source of its package, from the version on that has it in one file.
 */
export const MENTIONS: [since: string, where: string, names: string[]][] = [
  ['30.0', '@jest/core', Object.values(END_MARKS)],
  ['30.0', '@jest/console', Object.values(FIELDS.Console)],
  [
    '30.0',
    'jest-runtime',
    ['TEST_TIMEOUT_SYMBOL', 'RETRY_TIMES', 'enterTestCode', 'leaveTestCode'],
  ],
  ['30.0', 'jest-resolve', ['getMockModule']],
  ['30.0', 'jest-mock', ['_isMockFunction']],
  ['30.5', 'jest-circus', ['describeRetryOptions']],
  ['30.5', '@jest/transform', ['canTransformSync']],
];

/** Matches the names of the packages that make up Jest. A package such as jest-extended is not among them. */
const PACKAGES =
  /^(@jest\/.*|expect|pretty-format|jest-(circus|config|diff|docblock|each|environment-(node|jsdom)|haste-map|leak-detector|matcher-utils|message-util|mock|regex-util|resolve|runner|runtime|snapshot|util|validate|watcher|worker))$/;

export const isJests = (file: string): boolean => PACKAGES.test(packageOf(file) ?? '');

/** The patterns for single packages and files of Jest, by what the code there does. */
export const PATHS = {
  command: /[\\/]bin[\\/]jest\.js$/,
  core: /[\\/]@jest[\\/]core[\\/]build[\\/](index|jest)\.js$/,
  exits: /[\\/]node_modules[\\/]exit(-x)?[\\/]/,
  circus: /[\\/]jest-circus[\\/]/,
  addsHooks: /jestAdapterInit\.js$|[\\/]jest-circus[\\/]build[\\/](index|state)\.js$/,
  runtime: /[\\/]jest-runtime[\\/]/,
  loadsModules: /[\\/](jest-(runtime|runner|circus)|@jest[\\/]transform)[\\/]/,
  callsTools: /[\\/](@jest[\\/]transform|jest-resolve)[\\/]/,
  mocks: /[\\/]jest-mock[\\/]/,
  fakeTimers: /[\\/]@jest[\\/]fake-timers[\\/]/,
  environment: /[\\/]jest-environment-(node|jsdom)[\\/]/,
  snapshots: /[\\/](jest-snapshot|jest-circus)[\\/]/,
  snapshotLibrary: /[\\/]node_modules[\\/]jest-snapshot[\\/]build[\\/]index\.js$/,
  /** The Babel packages that older jest-snapshot loads up front, as Jest's runtime is asked for them. */
  babelOfSnapshots: /^jest-main:.*%40babel%(2F|5C)(core|generator|traverse|types)%/,
};
