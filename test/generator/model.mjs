// Turns random choices into a file whose verdict the documented rules decide. A choice that would
// make the verdict depend on timing, or on something that no rule states, is dropped here.

/**
 * A file has a tree of blocks under `root`, and the same tests in source order under `tests`.
 * A test's `blocks` enclose it, outermost first, and its `next` is the test that runs after it.
 */
export function buildFile(choices, name) {
  const file = { name, tests: [], blocks: [], hasMarks: choices.hasMarks };
  file.root = addBlock(file, choices, []);
  file.usesJsdom = choices.usesJsdom;
  file.environment = environmentOf(choices);
  file.needsAssertions = choices.needsAssertions;
  file.usesDocblock = choices.usesDocblock && file.root.mark && !file.root.mark.setsFlag;

  const marks = [...file.blocks, ...file.tests].flatMap(({ mark }) => mark ?? []);
  file.hasMarks = marks.length > 0;
  file.hasTwin = choices.hasTwin && marks.some(({ group }) => group);

  orderLateWork(file, (choices.endsWithLateWork || file.usesJsdom) && !file.hasTwin);
  addTopLevelHandlers(file, choices);
  if (marks.some(({ setsFlag }) => setsFlag) && !hasLateWork(file))
    file.breaksUnderFlag = choices.breaksUnderFlag;
  // Concurrent tests share one count of assertions.
  if (file.needsAssertions) for (const test of file.tests) test.concurrent = false;
  return file;
}

/** The names of custom environments are those of their files in kit/. */
function environmentOf({ usesJsdom, customEnvironment }) {
  if (usesJsdom) return customEnvironment ? './custom-jsdom.cjs' : 'jsdom';
  return { lazy: './custom-node.cjs', eager: './custom-eager.cjs' }[customEnvironment];
}

export const hasAction = (file, ...types) =>
  file.tests.some(({ action }) => types.includes(action.type));

export const canEndProcess = (file) =>
  hasAction(file, 'exit', 'death') || file.blocks.some((it) => it.brokenHook?.by === 'death');

export const isUnderLateHook = (test) => test.blocks.some((it) => it.brokenHook?.by === 'late');

const hasLateWork = (file) => hasAction(file, 'late') || file.tests.some(isUnderLateHook);

function addBlock(file, choices, outer) {
  const block = {
    id: `b${file.blocks.length}`,
    mark: resolveMark(file, choices.mark, outer),
    hooks: choices.hooks ?? [],
    brokenHook:
      choices.brokenHook?.by === 'late' ? { name: 'beforeAll', by: 'late' } : choices.brokenHook,
  };
  file.blocks.push(block);
  block.children = choices.children.flatMap((child) => {
    const add = child.children ? addBlock : child.action.type === 'step' ? addSteps : addTest;
    return add(file, child, [...outer, block]);
  });
  return block;
}

/** Adds a test that leaves state in its file, and right after it a test that needs that state or is polluted by it. */
function addSteps(file, choices, blocks) {
  const first = addTest(file, { action: { type: 'leave' } }, blocks);
  return [first, Object.assign(addTest(file, choices, blocks), { follows: first })];
}

function addTest(file, choices, blocks) {
  const { type } = choices.action;
  const isSimple = ['pass', 'fail', 'catch'].includes(type);
  // Jest runs no `beforeEach` or `afterEach` for a concurrent test.
  const needsEachHook = blocks.some(({ brokenHook }) => brokenHook?.name.endsWith('Each'));
  const test = {
    id: `t${file.tests.length + 1}`,
    blocks,
    action: { ...choices.action },
    mark: resolveMark(file, choices.mark, blocks),
    skip: choices.skip,
    fakesTimers: choices.fakesTimers,
    concurrent: choices.concurrent && isSimple && !needsEachHook,
    table: isSimple || type === 'death' ? choices.table : undefined,
  };
  test.failing = choices.failing && !test.table && ['pass', 'fail', 'death'].includes(type);
  file.tests.push(test);
  return test;
}

/** A group's name holds the file's name and the flag, so that its members agree on `env`. */
function resolveMark(file, mark, outer) {
  if (!file.hasMarks || !mark) return undefined;
  const hasFlag = Boolean(mark.setsFlag || outer.some((it) => it.mark?.setsFlag));
  const group = mark.group && `${file.name}-${mark.group}${hasFlag ? '-flag' : ''}`;
  return { group, setsFlag: mark.setsFlag, hasFlag };
}

/** Makes sure that late work is followed by a test which runs in every mode and waits for it. */
function orderLateWork(file, mayEndWithLateWork) {
  const running = file.tests.filter(({ skip }) => skip !== 'always');
  if (running.at(-1)?.action.type === 'late' && !mayEndWithLateWork) {
    const last = addTest(file, { action: { type: 'pass' } }, [file.root]);
    file.root.children.push(last);
    running.push(last);
  }
  for (const [index, test] of running.entries()) {
    test.next = running[index + 1];
    if (test.action.type !== 'late') continue;
    // Only a chain of timers is sure to be pending while hooks and teardown run.
    if (!test.next || test.action.error === 'closed' || test.next.failing) {
      test.action.source = 'timer';
    }
    if (!test.next) continue;
    test.next.skip = undefined;
    test.next.waits = !test.next.action.isHasty || Boolean(test.next.table);
  }
  for (const test of file.tests.filter(isUnderLateHook)) test.waits = true;

  if (!hasLateWork(file)) return;
  // A concurrent test leaves the source order, and a broken hook keeps a test from waiting.
  for (const test of file.tests) test.concurrent = false;
  for (const block of file.blocks)
    if (block.brokenHook?.by !== 'late') block.brokenHook = undefined;
}

function addTopLevelHandlers(file, { hasTopLevelHandler, exitHandler }) {
  // No rule says whether the test file's own top level counts as the program after `expectExit`.
  file.hasTopLevelHandler =
    hasTopLevelHandler &&
    !file.tests.some(({ action }) => action.type === 'exit' && !/code|SIG/.test(action.by));

  const mayThrow =
    !canEndProcess(file) &&
    !file.hasTwin &&
    !file.tests.some(({ action }) => action.removesListeners);
  file.exitHandler = exitHandler && { ...exitHandler, throws: exitHandler.throws && mayThrow };
}
