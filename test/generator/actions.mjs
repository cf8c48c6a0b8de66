// What a test's body can do. Each action gives its source `lines`, whether it `passes` in a fresh
// or a shared process, whether it `endsProcess` there, and a `label` that names it in a report.

/** Statements that start work which nothing awaits, by the error that the work ends in. */
const WORK = {
  none: (source) => `later('${source}', () => {});`,
  throw: (source, id) => `later('${source}', () => fail('${id}'));`,
  reject: (source, id) => `delay('${source}').then(() => fail('${id}'));`,
  expect: (source, id) => `later('${source}', () => expect(0).toBe(fault('${id}')));`,
  resolves: (source, id) => `expect(delay('${source}')).resolves.toBe(fault('${id}'));`,
  rejects: (source, id) => `expect(delay('${source}', fault('${id}'))).rejects.toThrow();`,
};

const CAUGHT = {
  expect: 'try { expect(1).toBe(2); } catch {}',
  resolves: 'await expect(Promise.resolve(1)).resolves.toBe(2).catch(() => {});',
  rejects: 'await expect(Promise.resolve(1)).rejects.toThrow().catch(() => {});',
};

const DEATHS = {
  code: 'process.exit(3);',
  zero: 'process.exit(0);',
  SIGKILL: "await kill('SIGKILL');",
  SIGTERM: "await kill('SIGTERM');",
};

const SETTLE = 'await settled();';
const isPlainError = (error) => error === 'throw' || error === 'reject';

/**
 * For each way to end a process, gives what the test expects, what the test does, and what then
 * happens.
 */
function exitOf({ by }, id) {
  const program = [`jest.isolateModules(() => require('./${by}.cjs'));`, "await delay('node');"];
  switch (by) {
    case 'code':
      return { wanted: 'code: 3', lines: [DEATHS.code], ends: true, isMet: true };
    case 'other-code':
      return { wanted: 'code: 4', lines: [DEATHS.code], ends: true };
    case 'SIGKILL':
    case 'SIGTERM':
      return { wanted: `signal: '${by}'`, lines: [DEATHS[by]], ends: true, isMet: true };
    case 'nothing':
      return { wanted: 'code: 1', lines: [] };
    case 'program-exits':
      return { wanted: 'code: 70', lines: program, ends: true, isMet: true };
    case 'program-recovers':
      return { wanted: 'code: 1', lines: program };
    default: {
      const lines = [WORK[by]('node', id), SETTLE];
      return { wanted: 'code: 1', lines, ends: true, isMet: isPlainError(by) };
    }
  }
}

/** A test that follows late work waits for it after `setUp`, and before `lines`. */
export const ACTIONS = {
  pass: { label: () => 'a plain test', lines: () => [], passes: () => true },
  fail: {
    label: () => 'a failed expect',
    lines: () => ['expect(1).toBe(2);'],
    passes: () => false,
  },
  catch: {
    label: () => 'a caught expect',
    lines: ({ assertion }) => [CAUGHT[assertion]],
    passes: () => true,
  },
  leave: {
    label: () => 'a test that leaves state',
    lines: (_action, { id }) => [`state.add('${id}');`],
    passes: () => true,
  },
  step: {
    label: ({ needsState }) =>
      needsState ? 'a step that needs the one before' : 'a polluted test',
    lines: ({ needsState }, { follows }) => [
      `expect(state.has('${follows.id}')).toBe(${Boolean(needsState)});`,
    ],
    passes: ({ needsState }, { hasState }) => Boolean(needsState) === hasState,
  },
  snapshot: {
    label: () => 'a snapshot',
    lines: ({ isStale }, _test, file) => [
      `expect('${isStale ? 'stale' : file.name}').toMatchSnapshot();`,
    ],
    passes: ({ isStale }) => !isStale,
  },
  late: {
    label: ({ error }) => (error === 'closed' ? 'late use of what afterAll closes' : 'late work'),
    lines: ({ source, error = 'none' }, { id, blocks }) => [
      error === 'closed'
        ? `later('${source}', () => ${blocks.at(-1).id}IsClosed && fail('${id}'));`
        : WORK[error](source, id),
    ],
    passes: () => true,
  },
  handler: {
    label: ({ removesListeners }) =>
      `a handler${removesListeners ? ' after removeAllListeners' : ''}`,
    setUp: ({ removesListeners, isFromApp }) => [
      ...(removesListeners ? ['process.removeAllListeners();'] : []),
      'const handler = jest.fn();',
      isFromApp
        ? 'startApp(handler);'
        : "process.on('uncaughtException', handler).on('unhandledRejection', handler);",
    ],
    lines: ({ error }, { id }) => [
      ...(error ? [WORK[error]('node', id), SETTLE] : []),
      "process.off('uncaughtException', handler).off('unhandledRejection', handler);",
      ...(isPlainError(error) ? ['expect(handler.mock.calls.length).toBeGreaterThan(0);'] : []),
    ],
    passes: ({ error, isFromApp }, { isFresh, isMarked }) =>
      !error || (isPlainError(error) && (isFromApp ? isMarked : isFresh)),
  },
  exit: {
    label: ({ by, caught }) =>
      `expectExit${caught ? ' and a caught expect' : by.startsWith('program') ? " and a program's crash handler" : ''}`,
    setUp: (action) => [`expectExit({ ${exitOf(action).wanted} });`],
    lines: (action, { id }) => [
      ...(action.caught ? [CAUGHT[action.caught]] : []),
      ...exitOf(action, id).lines,
    ],
    passes: (action, { isFresh }) => isFresh && exitOf(action).isMet && !action.caught,
    endsProcess: (action, isFresh) => isFresh && exitOf(action).ends,
  },
  death: {
    label: () => 'a death',
    lines: ({ by }) => [DEATHS[by]],
    passes: () => false,
    endsProcess: () => true,
  },
};

export const BROKEN_HOOKS = {
  throw: (id) => `fail('${id}');`,
  death: () => DEATHS.code,
  late: (id) => WORK.throw('timer', id),
};
