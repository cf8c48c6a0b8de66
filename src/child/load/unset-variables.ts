// A test on a host may behave differently if it reads a variable that only Jest's machine has, so such reads are reported.
import { isProxy } from 'node:util/types';
import { isJests } from '../../shared/jest/internals';
import type { Link } from '../../shared/protocol/events';
import { packageOf } from '../../shared/system/paths';
import { captureFrames } from '../process/frames';

/** Matches the terminal's variables, whose absence on a host gets no warning because hosts get `FORCE_COLOR` instead. */
const TERMINAL = /^(TERM(_\w+)?|COLORTERM|(FORCE|NO)_COLOR|COLUMNS|LINES|_)$/;

export function reportUnsetVariables(sandbox: NodeJS.Process, link: Link): void {
  const settled = new Set<string | symbol>();
  const note = (target: object, name: string | symbol): void => {
    if (typeof name !== 'string' || settled.has(name) || TERMINAL.test(name)) return;
    if (Reflect.get(target, name) !== undefined || isJestsRead()) return;
    settled.add(name);
    link.emit({ type: 'unset-variable', name });
  };
  const watching: ProxyHandler<NodeJS.ProcessEnv> = {
    get: (target, name): unknown => (note(target, name), Reflect.get(target, name)),
    has: (target, name) => (note(target, name), Reflect.has(target, name)),
    // Once a test sets a variable, later reads of that variable get no warning.
    set: (target, name, value, receiver) => (
      settled.add(name),
      Reflect.set(target, name, value, receiver)
    ),
  };
  const { env } = sandbox;
  // Jest 29's `process.env` is a plain object and must stay one, so reads of unset variables are caught on its prototype.
  if (isProxy(env)) sandbox.env = new Proxy(env, watching);
  else Reflect.setPrototypeOf(env, new Proxy(Reflect.getPrototypeOf(env) ?? {}, watching));
}

/** Whether a variable is read by Node, by Jest or by a helper that Jest loads into each sandbox. */
function isJestsRead(): boolean {
  const frames = captureFrames();
  const reader = frames.find(({ file }) => file)?.file ?? '';
  const loader = frames.find(({ name = '' }) =>
    /^require(InternalModule|ModuleOrMock)$/.test(name),
  );
  return (
    reader.startsWith('node:') ||
    isJests(reader) ||
    packageOf(reader) === 'graceful-fs' ||
    loader?.name === 'requireInternalModule'
  );
}
