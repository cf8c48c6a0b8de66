/** Returns Node's flags from this process's command line and NODE_OPTIONS, as one text to search. */
export function ownNodeFlags(): string {
  return [...process.execArgv, process.env.NODE_OPTIONS].join(' ');
}
