import { execFileSync } from 'node:child_process';
import { UsageError } from '../../shared/options/checks';
import type { Launch } from '../../shared/protocol/job';
import { readOrEmpty, tryOr } from '../../shared/system/fallback';
import { hasLeakChecker, loadKoffi } from '../../shared/system/koffi';
import { memoize } from '../../shared/system/memoize';
import { findNodeFlag } from '../../shared/system/node-flags';

/** The major versions of Node that may fork. Forks depend on internals of Node, V8 and glibc, so each is soak-tested. */
const MAJORS = ['20', '22', '24', '26'];

/** Matches the Node flags that rule out a fork: they preload code, need a thread that a fork lacks, or write a profile at exit. */
const UNFORKABLE_FLAG =
  /^(-r|--(?:require|import|(?:experimental-)?(?:loader|permission|(?:default-)?config-file)|process-timeout|inspect|(?:cpu-|heap-)?prof|trace-event|report-on-signal|heapsnapshot-signal|random-seed|predictable|env-file)[\w-]*)(?==|$)/;

/** The variables that rule out a fork: they write a profile at exit, or load native code, such as a sanitizer, ahead of Node. */
const UNFORKABLE_VARIABLES = ['NODE_V8_COVERAGE', 'LD_PRELOAD', 'LD_AUDIT'];

const versionOf = memoize((execPath: string): string => {
  const options = { encoding: 'utf8', stdio: 'pipe', timeout: 30_000 } as const;
  return tryOr('of an unknown version', () =>
    execFileSync(execPath, ['--version'], options).trim(),
  );
});

export function checkForKoffi(): void {
  if (whyNotOnSystem()) return;
  try {
    loadKoffi();
  } catch (error) {
    const [reason] = (error as Error).message.split('\n');
    throw new UsageError(
      `Starting by fork needs koffi, an optional dependency of jest-isolated, which did not load (${reason}).\n` +
        'Install with optional dependencies, as by `npm install --include=optional`, or use --isolated-start=spawn.',
    );
  }
}

export function whyNotWith({ execPath, execArgv, env }: Launch): string | undefined {
  const variables = { ...process.env, ...env };
  const launch = { execArgv: [...process.execArgv, ...execArgv], env: variables };
  const flag =
    UNFORKABLE_VARIABLES.find((name) => variables[name]) ?? findNodeFlag(UNFORKABLE_FLAG, launch);
  return (
    whyNotOnSystem() ?? whyNotOnNode(execPath) ?? (flag && `${flag} does not carry over to a fork`)
  );
}

let system: string | undefined;

function whyNotOnSystem(): string | undefined {
  if (hasLeakChecker()) return 'forks need koffi, whose memory LeakSanitizer would report';
  const { platform, arch } = process;
  system ??= `${platform} ${arch}${platform === 'linux' && hasMusl() ? ' with musl' : ''}`;
  return system === 'linux x64'
    ? undefined
    : `forks need Linux x64 with glibc, and this is ${system}`;
}

function hasMusl(): boolean {
  return readOrEmpty('/proc/self/maps', 'latin1').includes('ld-musl');
}

function whyNotOnNode(execPath?: string): string | undefined {
  const version = execPath ? versionOf(execPath) : process.version;
  return MAJORS.includes(/^v(\d+)/.exec(version)?.[1] ?? '')
    ? undefined
    : `forks have been tried on Node ${MAJORS.join(', ')}, and this is ${version}`;
}
