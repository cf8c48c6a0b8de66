// This file holds the closed list of what a shared load may use of Node's core modules and of `process`.
// A module or a function that is not listed, such as one that a later Node adds, rules out sharing the load.
import childProcess from 'node:child_process';
import crypto from 'node:crypto';
import Module from 'node:module';
import os from 'node:os';
import perfHooks from 'node:perf_hooks';
import v8 from 'node:v8';
import vm from 'node:vm';
import { LOADER, OWN_CALLS } from '../../shared/system/internals';
import { findRequester, isToolCalling } from './callers';
import type { Findings } from './spies';

/** The functions that an object may have. A call of any other function of the object is an effect. */
interface Listing {
  owner: object;
  name: string;
  /** Matches the functions that give the same result in every process of a run, and change only the process's own memory. */
  harmless?: RegExp;
  /** Matches the functions that give each process another value, and change nothing. */
  values?: RegExp;
  /** The words for a call that is not harmless, in place of the function's name. */
  effect?: string;
}

export const DRAWS_BYTES = 'draws random bytes';
export const HIDDEN_WRITES = 'may change the disk through SQLite or WASI';

const anyOf = (names: string): RegExp => new RegExp(`^(${names.trim().split(/\s+/).join('|')})$`);

/**
 * Matches the core modules that a shared load may ask for. Each one only computes, or has a listing below, or reaches
 * outside the process only through the disk or an async resource, which `DiskWatch` and `SideEffects` see.
 */
const MODULES = anyOf(`
  _(http|stream|tls)_\\w+ assert async_hooks buffer child_process cluster console constants crypto dgram
  diagnostics_channel dns domain events fs http http2 https module net os path perf_hooks process punycode
  querystring readline stream string_decoder sys timers tls tty url util v8 vm worker_threads zlib`);
/** Matches the bindings that a shared load may get from `process.binding`. */
const BINDINGS = anyOf('buffer config constants fs http_parser natives util uv');

const LISTINGS: Listing[] = [
  {
    owner: process,
    name: 'process',
    // `binding`, `getBuiltinModule`, `chdir`, `loadEnvFile` and `dlopen` have spies that look at their arguments.
    harmless: anyOf(`
      binding getBuiltinModule chdir loadEnvFile dlopen abort assert constrainedMemory cwd emit emitWarning exit
      gete?[gu]id getgroups nextTick openStdin ref unref setSourceMapsEnabled umask
      \\w+UncaughtExceptionCaptureCallback ${OWN_CALLS} hrtime uptime`),
    values: /Usage$|^availableMemory$/,
  },
  { owner: process.memoryUsage, name: 'process.memoryUsage', values: /./ },
  { owner: process.report, name: 'process.report', values: /^getReport$/ },
  {
    owner: os,
    name: 'os',
    harmless: anyOf(`
      arch availableParallelism endianness homedir hostname machine platform release tmpdir totalmem type
      userInfo version`),
    values: anyOf('cpus freemem getPriority loadavg networkInterfaces uptime'),
  },
  {
    owner: v8,
    name: 'v8',
    harmless: /erializer?$|^cachedDataVersionTag$/,
    values: /Statistics$/,
  },
  // A new context is seen by `LoadWatch.onContext`.
  { owner: vm, name: 'vm', harmless: /(Context|Script|Module)$|^compileFunction$/ },
  {
    owner: childProcess,
    name: 'child_process',
    harmless: /^ChildProcess$/,
    effect: 'runs a subprocess',
  },
  { owner: perfHooks, name: 'perf_hooks', harmless: /^(Performance|createHistogram$)/ },
  {
    owner: crypto,
    name: 'crypto',
    harmless: anyOf(`
      (create)?(Hash|Hmac|Cipheriv|Decipheriv|ECDH|Verify) create(Private|Public|Secret)Key KeyObject X509Certificate
      get(CipherInfo|Ciphers|Curves|Fips|Hashes) hash (hkdf|pbkdf2|scrypt)Sync timingSafeEqual verify`),
    values: /./,
    effect: DRAWS_BYTES,
  },
  ...[crypto.webcrypto, crypto.webcrypto.subtle].map((it) => ({
    owner: Object.getPrototypeOf(it) as object,
    name: 'crypto',
    values: /./,
    effect: DRAWS_BYTES,
  })),
  {
    owner: crypto.ECDH.prototype,
    name: 'ECDH',
    harmless: /^(computeSecret|[gs]et\w+Key)$/,
    values: /./,
    effect: DRAWS_BYTES,
  },
];

/** Reports each use of a core module or of `process` that the lists above do not allow. Jest's own uses do not count. */
export function watchCoreCalls(findings: Findings): void {
  const { spies } = findings;
  for (const { owner, name, harmless, values, effect } of LISTINGS) {
    for (const key of functionsOf(owner).filter((it) => !harmless?.test(it))) {
      const words = effect ?? `calls ${name}.${key}`;
      spies.onCall(owner, key, () => {
        if (values?.test(key)) findings.value(words);
        else if (!isToolCalling()) findings.effect(words);
      });
    }
  }
  const onModule = ([given]: unknown[]): void => {
    if (typeof given !== 'string' || !Module.isBuiltin(given)) return;
    const name = given.replace(/^node:|\/.*/g, '');
    // `node:ffi` is left to the watch on addons.
    const requester = !MODULES.test(name) && name !== 'ffi' && findRequester();
    if (requester)
      findings.effect(/sqlite|wasi/.test(name) ? HIDDEN_WRITES : `loads node:${name}`, requester);
  };
  spies.onCall(Module, LOADER.load, onModule);
  spies.onCall(process, 'getBuiltinModule', onModule);
  spies.onCall(process, 'binding', ([name]) => {
    if (!BINDINGS.test(String(name))) findings.effect('calls process.binding');
  });
}

/** Lists an object's own functions. Getters are not run, since some have effects, but for the lazy aliases of `randomBytes`. */
function functionsOf(owner: object): string[] {
  return Object.entries(Object.getOwnPropertyDescriptors(owner))
    .filter(([key, { value }]) => typeof value === 'function' || /^(p?rng|pseudoR)/.test(key))
    .map(([key]) => key)
    .filter((key) => key !== 'constructor');
}
