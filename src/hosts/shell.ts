/** One word for a POSIX shell. */
export function quote(word: string): string {
  return `'${word.replaceAll("'", `'"'"'`)}'`;
}

/** A command for ssh. The user's login shell may be another kind. */
export function inShell(script: string): string {
  return `exec sh -c ${quote(script)}`;
}
