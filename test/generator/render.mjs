// Writes a file's model as source. A mode that keeps no marks gets the same tests without them.
import { ACTIONS, BROKEN_HOOKS } from './actions.mjs';

const KIT = ['later', 'delay', 'settled', 'fault', 'fail', 'kill', 'shuffle', 'startApp'];
const ROWS = ['x', 'y', 'z'];

export const fileNames = ({ name, hasTwin }) =>
  hasTwin ? [`${name}.test.js`, `${name}-twin.test.js`] : [`${name}.test.js`];

/** The full names of a test's results: one, or one for each row of its table. */
export function resultNames(test) {
  const name = [...test.blocks.slice(1), test].map(({ id }) => id).join(' ');
  if (!test.table) return [name];
  return ROWS.map((row, index) => `${name} ${test.table === 'shuffled-by-index' ? index : row}`);
}

/** Gives the text of each file on disk by its path. A twin is a copy that shares the named groups. */
export function renderFiles(file, mode) {
  const source = renderSource(file, mode);
  const snapshots = file.tests
    .filter(({ action }) => action.type === 'snapshot')
    .map((test) => `\nexports[\`${resultNames(test)[0]} 1\`] = \`"${file.name}"\`;\n`);
  return fileNames(file).flatMap((name) => [
    { path: name, text: source },
    ...(snapshots.length > 0 ? [{ path: `__snapshots__/${name}.snap`, snapshots }] : []),
  ]);
}

export function renderSource(file, mode) {
  const { exitHandler, root } = file;
  const body = present([
    file.hasTopLevelHandler &&
      "process.on('uncaughtException', () => {}).on('unhandledRejection', () => {});",
    exitHandler &&
      `process.once('${exitHandler.event}', () => ${exitHandler.throws ? "fail('exit')" : '{}'});`,
    file.breaksUnderFlag && `if (process.env.FLAG) ${BROKEN_HOOKS[file.breaksUnderFlag]('load')}`,
    file.tests.some(({ follows }) => follows) && 'const state = new Set();',
    file.needsAssertions && 'beforeEach(() => { expect.hasAssertions(); });',
    ...renderBlock(root, file, mode),
  ]).join('\n');
  const pragmas = present([
    ` * @owner ${file.name}`,
    file.environment && ` * @jest-environment ${file.environment}`,
    mode.keepsMarks && file.usesDocblock && ` * @jest-isolated ${root.mark.group ?? ''}`.trimEnd(),
  ]);
  return present([
    ...['/**', ...pragmas, ' */'],
    `checkSetUp(module, '${file.name}');`,
    renderImport(['isolated', 'expectExit'], 'jest-isolated', body),
    renderImport(KIT, './kit.cjs', body),
    `${body}\n`,
  ]).join('\n');
}

const present = (lines) => lines.filter(Boolean);
const indent = (lines) => lines.map((line) => `  ${line}`);

/** Imports only what is used, since a file that names `expectExit` waits before every test. */
function renderImport(names, from, body) {
  const used = names.filter((name) => new RegExp(`\\b${name}[(.]`).test(body));
  return used.length > 0 && `const { ${used.join(', ')} } = require('${from}');`;
}

function renderMark({ group, setsFlag }) {
  const options = present([group && `group: '${group}'`, setsFlag && "env: { FLAG: '1' }"]);
  return options.length > 0 ? `{ ${options.join(', ')} }` : '';
}

function renderBlock(block, file, mode) {
  const { id, mark, brokenHook, children } = block;
  const isInDocblock = block === file.root && file.usesDocblock;
  return present([
    mode.keepsMarks && mark && !isInDocblock && `isolated.block(${renderMark(mark)});`,
    ...block.hooks.map((name) => `${name}(async () => {});`),
    brokenHook && `${brokenHook.name}(() => { ${BROKEN_HOOKS[brokenHook.by](id)} });`,
    ...(children.some(({ action }) => action?.error === 'closed')
      ? [`let ${id}IsClosed = false;`, `afterAll(() => { ${id}IsClosed = true; });`]
      : []),
    ...children.flatMap((child) =>
      child.children
        ? [`describe('${child.id}', () => {`, ...indent(renderBlock(child, file, mode)), '});']
        : renderTest(child, file, mode),
    ),
  ]);
}

function renderTest(test, file, mode) {
  const { action, table } = test;
  const { setUp, lines } = ACTIONS[action.type];
  const body = present([
    file.needsAssertions && action.type !== 'exit' && 'expect(1).toBe(1);',
    test.fakesTimers && 'jest.useFakeTimers();',
    ...(setUp?.(action) ?? []),
    test.waits && 'await settled();',
    table && "if (row !== 'y') return;",
    ...lines(action, test, file),
  ]);
  const title = table ? `${test.id} ${table === 'shuffled-by-index' ? '%#' : '%s'}` : test.id;
  const isMarked = mode.keepsMarks && test.mark;
  const wrapper = isMarked ? `isolated(${renderMark(test.mark).replace(/.$/, '$&, ')}` : '';
  const isAsync = body.some((line) => line.includes('await ')) || test.concurrent;
  const start = `${renderCallee(test)}('${title}', ${wrapper}${isAsync ? 'async ' : ''}(${table ? 'row' : ''}) => {`;
  const end = isMarked ? '}));' : '});';
  return body.length > 0 ? [start, ...indent(body), end] : [start + end];
}

function renderCallee({ concurrent, failing, skip, table }) {
  const base = concurrent ? 'test.concurrent' : 'test';
  const chosen = {
    always: `${base}.skip`,
    'without-flag': `(process.env.FLAG ? ${base} : ${base}.skip)`,
    'with-flag': `(process.env.FLAG ? ${base}.skip : ${base})`,
  };
  const rows = `['${ROWS.join("', '")}']`;
  const each = table ? `.each(${table === 'ordered' ? rows : `shuffle(${rows})`})` : '';
  return `${chosen[skip] ?? base}${failing ? '.failing' : ''}${each}`;
}
