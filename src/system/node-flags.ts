/** This process's flags for Node, from its command line and from NODE_OPTIONS, as one text to search. */
export function ownNodeFlags(): string {
  return [...process.execArgv, process.env.NODE_OPTIONS].join(' ');
}
