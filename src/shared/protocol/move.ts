// A move rewrites paths from one checkout of the project to another. Each kind of message has a function that applies one.
import type { Coverage, Frame } from './events';

/**
 * The use that Jest's process makes of a path. It may read a `shown` file for a code frame or a source map, and must
 * read a `read` file. It writes a `snapshot` file, edits an `inline` one, and loads a `library`.
 */
export type PathUse = 'shown' | 'read' | 'snapshot' | 'inline' | 'library';

/**
 * The kind of a text that holds paths. Jest looks for stack frames in an `error`, and
 * prints `output` as it is. A `setting` is a mark's variable or flag.
 */
export type TextKind = 'error' | 'output' | 'setting';

/** One script's V8 coverage. It includes the source map when it is sent to another machine. */
export type Script = NonNullable<Coverage['v8Coverage']>[number] & { sourceMap?: SourceMap };

export interface SourceMap {
  file?: string;
  sourceRoot?: string;
  sources?: (string | null)[];
  sections?: { map: SourceMap }[];
}

/** The functions that move a whole path, and the paths within a text. A relative path starts from `folder`. */
export interface Move {
  path: (file: string, use?: PathUse, folder?: string) => string;
  text: (text: string, kind?: TextKind) => string;
  /** Only a host has `toSource` and `packMap`, which read the source maps in its cache. */
  toSource?: (frame: Frame) => Frame;
  packMap?: (script: Script) => Script;
}

/** Returns a function that rewrites, in a text, each file path under `from`. A URL path such as /app/users is left alone. */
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
