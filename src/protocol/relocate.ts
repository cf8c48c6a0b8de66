// Moves the paths in results and events from one checkout to another. It goes by field, because a
// title, a snapshot or a line of source may look like a path and must stay as it is.

/**
 * What Jest's process does with a path. It reads a `shown` file, if it can, for a code frame or a
 * source map. It must be able to read a `read` file. It writes a `snapshot` file, edits an `inline`
 * one, and loads a `library`.
 */
export type PathUse = 'shown' | 'read' | 'snapshot' | 'inline' | 'library';

/**
 * Jest looks for stack frames in the text of an `error`, and prints `output` as it is. A `setting` is
 * a mark's variable or flag.
 */
export type TextKind = 'error' | 'output' | 'setting';

/** How to move a whole path, and the paths within a text. A relative path starts from `folder`. */
export interface Move {
  path: (file: string, use?: PathUse, folder?: string) => string;
  text: (text: string, kind?: TextKind) => string;
}

const PATHS = new Set([
  'file',
  'path',
  'testFilePath',
  'snapshotPath',
  'library',
  'url',
  'modules',
  'sources',
  'sourceRoot',
]);
const TEXTS = new Set([
  'message',
  'stack',
  'text',
  'origin',
  'reason',
  'lastOutput',
  'failureMessage',
  'failureMessages',
  'retryReasons',
  'retryMessages',
]);
/** These hold users' data, or are large and hold no path. */
const OPAQUE = new Set([
  'marks',
  'expected',
  'actual',
  'keys',
  'statementMap',
  'fnMap',
  'branchMap',
  's',
  'f',
  'b',
  'functions',
]);

/** Copies plain data, with its paths moved. */
export function relocate<T>(value: T, move: Move, key = ''): T {
  if (typeof value === 'string')
    return (PATHS.has(key) ? move.path(value) : TEXTS.has(key) ? move.text(value) : value) as T;
  if (typeof value !== 'object' || value === null || OPAQUE.has(key)) return value;
  if (Array.isArray(value)) return value.map((item: unknown) => relocate(item, move, key)) as T;
  const isByPath = key === 'coverage' && !('coverage' in value || 'v8Coverage' in value);
  const entries = Object.entries(value as Record<string, unknown>).map(([name, item]) => [
    isByPath ? move.path(name) : name,
    relocate(item, move, name),
  ]);
  return Object.fromEntries(entries) as T;
}

/** Gives a function that moves each mention of a file under `from`. A URL such as /app/users is no file. */
export function movingText(from: string, to: string): Move['text'] {
  const mention = new RegExp(
    `(?<![\\w.~-](?<!\x1b\\[[\\d;]*m))${escapeRegExp(from)}(?=[\\\\/][^\\n:'"]*\\.[a-z])`,
    'g',
  );
  return (message) => (message.includes(from) ? message.replace(mention, () => to) : message);
}

export function escapeRegExp(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}
