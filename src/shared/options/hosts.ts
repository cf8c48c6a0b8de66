import { tryOr } from '../system/fallback';
import { type Check, name, names, reject } from './checks';

export interface SshTarget {
  args: string[];
  /** The folder of the project's copy. A relative path starts from the host's home folder. */
  folder: string;
  maxWorkers?: string;
}

/** A host on which tests may run. A host with neither `ssh` nor `command` is this machine. */
export interface HostSpec {
  name: string;
  ssh?: SshTarget;
  command?: string;
}

const EXPECTED =
  '"local", a URL such as ssh://user@name:22/path (it needs the path, and takes only ?maxWorkers=4), or a command that runs `jest-isolated --isolated-agent`';

export const hostText: Check<string> = (value, subject) => {
  const text = name(value, subject);
  return parseHost(text, 0) ? text : reject(subject, EXPECTED, value);
};

export const hostTexts: Check<string[]> = (value, subject) =>
  names(value, subject).map((it) => hostText(it, `Each of ${subject.replace(/^The/, 'the')}`));

export function parseHosts(texts: readonly string[]): HostSpec[] {
  const specs = texts.map((text, place) => parseHost(text, place) as HostSpec);
  const isShared = (spec: HostSpec): boolean =>
    specs.some((it) => it !== spec && it.name === spec.name);
  return specs.map((spec, place) =>
    isShared(spec) ? { ...spec, name: `${spec.name}-${place + 1}` } : spec,
  );
}

export function isRemote({ ssh, command }: HostSpec): boolean {
  return Boolean(ssh ?? command);
}

export function slotsFor(maxWorkers: string | undefined, cores: number): number {
  if (maxWorkers === undefined) return Math.max(cores - 1, 1);
  const amount = Number.parseInt(maxWorkers, 10);
  return maxWorkers.endsWith('%') ? Math.max(Math.floor((amount * cores) / 100), 1) : amount;
}

function parseHost(text: string, place: number): HostSpec | undefined {
  const pattern = /^\s*(local|ssh:\S*)#/.test(text)
    ? /^(.*?)#([\w.:@-]+)$/s
    : /^(.*?)\s+#\s*([\w.:@-]+)$/s;
  const [, body = text.trim(), label] = pattern.exec(text.trim()) ?? [];
  if (body === 'local') return { name: label ?? body };
  if (/^ssh:/i.test(body)) return tryOr(undefined, () => parseSsh(body, label));
  // A bare machine name, `user@name:path` or a non-ssh URL is refused as a likely mistake, and not run as a command.
  if (/^[\w.-]+$|^\S*@\S*$|^\w+:\/\//.test(body)) return undefined;
  // A host is named after its command's program alone, since the arguments may hold a secret.
  const program = /^(?:\w+=\S*\s+)*(?:\S*[\\/])?(\w[\w-]*)/.exec(body)?.[1] ?? 'host';
  return { name: label ?? `${program}-${place + 1}`, command: body };
}

function parseSsh(text: string, label?: string): HostSpec | undefined {
  const url = new URL(text);
  const [user, path] = [url.username, url.pathname].map(decodeURIComponent) as [string, string];
  const machine = url.hostname.replace(/^\[|\]$/g, '');
  const [, maxWorkers] = /^\?maxWorkers=([1-9]\d*%?)$/.exec(url.search.replace(/%25$/, '%')) ?? [];
  const folder = path.replace(/^\/~\/+/, './').replace(/\/+$/, '');
  const isSound =
    /^\w/.test(machine.replace(/^:+/, '')) && !/^-/.test(user) && !/^(|\.|\/~)$|\0/.test(folder);
  if (!isSound || url.password || url.hash || (url.search && !maxWorkers)) return undefined;
  const args = [
    ...(url.port ? ['-p', url.port] : []),
    ...(user ? ['-l', user] : []),
    '-T',
    machine,
  ];
  return { name: label ?? machine, ssh: { args, folder, maxWorkers } };
}
