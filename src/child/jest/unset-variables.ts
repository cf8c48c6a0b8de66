// On a host, a test that reads a variable which only Jest's machine has may silently do something else.
import type { Link } from '../../protocol/events';
import { captureFrames } from '../process/frames';

/** These describe the terminal, and `FORCE_COLOR` carries what matters of it. */
const TERMINAL = /^(TERM(_\w+)?|COLORTERM|(FORCE|NO)_COLOR|COLUMNS|LINES|_)$/;
/** Jest and the helpers that it loads into each sandbox read variables for themselves. */
const JESTS =
  /[\\/]node_modules[\\/](@jest[\\/]|jest-(circus|util|runner|runtime|snapshot|message-util)[\\/]|graceful-fs[\\/])/;

/**
 * Tells the parent of each variable that code in the sandbox asks for and does not find. Only such
 * reads get as far as the prototype, so `process.env` itself stays the plain object that Jest made.
 */
export function reportUnsetVariables(env: NodeJS.ProcessEnv, link: Link): void {
  const settled = new Set<string | symbol>();
  const note = (target: object, name: string | symbol): void => {
    if (typeof name !== 'string' || settled.has(name) || name in target) return;
    if (!TERMINAL.test(name) && isJestsRead()) return;
    settled.add(name);
    if (!TERMINAL.test(name)) link.emit({ type: 'unset-variable', name });
  };
  const prototype = new Proxy(Object.getPrototypeOf(env) as object, {
    get: (target, name, receiver): unknown => (
      note(target, name),
      Reflect.get(target, name, receiver)
    ),
    has: (target, name) => (note(target, name), Reflect.has(target, name)),
    // A test that sets a variable has decided on it.
    set: (target, name, value, receiver) => (
      settled.add(name),
      Reflect.set(target, name, value, receiver)
    ),
  });
  Reflect.setPrototypeOf(env, prototype);
}

function isJestsRead(): boolean {
  const frames = captureFrames();
  const reader = frames.find(({ file }) => file)?.file ?? '';
  const loader = frames.find(({ name = '' }) =>
    /^require(InternalModule|ModuleOrMock)$/.test(name),
  );
  return (
    reader.startsWith('node:') || JESTS.test(reader) || loader?.name === 'requireInternalModule'
  );
}
