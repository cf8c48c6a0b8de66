// A move takes paths from one checkout to another. Each kind of message has a function that applies one.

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
