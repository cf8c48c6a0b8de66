export function ownNodeFlags(): string {
  return [...process.execArgv, process.env.NODE_OPTIONS].join(' ');
}
