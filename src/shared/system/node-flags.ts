interface Launch {
  execArgv?: readonly string[];
  env?: Record<string, string | null | undefined>;
}

/** Lists the flags that a Node process gets, from its NODE_OPTIONS and its command line. */
export function nodeFlagsOf({ execArgv = [], env }: Launch = process): string[] {
  return [...splitNodeOptions(env?.NODE_OPTIONS ?? ''), ...execArgv];
}

/** Returns the part of a process's first flag that matches. Node takes `_` for `-`, so the pattern needs only `-`. */
export function findNodeFlag(pattern: RegExp, launch?: Launch): string | undefined {
  const matches = nodeFlagsOf(launch).map((flag) => pattern.exec(flag.replaceAll('_', '-')));
  return matches.find(Boolean)?.[0];
}

/** Splits `NODE_OPTIONS` as Node does: at spaces outside double quotes, within which a backslash escapes. */
function splitNodeOptions(text: string): string[] {
  const unquote = (_all: string, inner: string): string => inner.replace(/\\(.)/gs, '$1');
  const words = text.match(/(?:"(?:\\.|[^"\\])*"|[^ "])+/gs) ?? [];
  return words.map((word) => word.replace(/"((?:\\.|[^"\\])*)"/gs, unquote));
}
