// The end-to-end tests that `npm test` leaves to `npm run test:slow`, by file. A test belongs here
// only if its feature, and the kind of false green that it guards against, keep a test in `npm test`.

/** The tests whose full names contain `words`. */
const named = (words) => ({ words, except: [] });

/** The rows of a table whose names contain `words`, but for those that contain one of `except`. */
const rowsOf = (words, { except }) => ({ words, except });

const NO_FLAGS = { except: ['with []'] };

module.exports = {
  addons: [named('each death in an addon')],
  clocks: [
    named('no timeout counts the time spent queueing'),
    named('each time out after 30 s'),
    named('keeps counting when its process restarts'),
  ],
  crashes: [
    rowsOf("a crash in an addon's cleanup hook", NO_FLAGS),
    rowsOf('a process that has loaded an addon', { except: ['by spawn'] }),
    named('shows its TypeScript line'),
    named('the main thread stands still'),
    named('a crash in a worker thread'),
    named("does not disturb the user's own signal handlers"),
    named('has reinstalled the crash handler'),
    named('only a process that loads an addon'),
    named('the stack dump of a subprocess'),
  ],
  deaths: [
    rowsOf('a death or hang by', { except: ['SIGSEGV', 'exit 0', 'an endless loop'] }),
    rowsOf('outside the test sequence', { except: ['SIGKILL', 'heap exhaustion'] }),
  ],
  'exit-handlers': [
    rowsOf('handlers of signal-exit', { except: ['signal-exit 4'] }),
    rowsOf("a later file's exit handler", { except: ['process.exitCode'] }),
  ],
  exits: [
    rowsOf('its process ends as expected', { except: ['--verbose=false'] }),
    rowsOf('survives an exit and an uncaught error', { except: ['from babel'] }),
    named('a kill from a subprocess or a thread'),
    named('works with .each, retries and snapshots'),
  ],
  'fast-path': [
    named('the code cache is reused by later runs'),
    rowsOf('each file is transformed once', NO_FLAGS),
    named('an indirect import()'),
    named('has become an ES module'),
    named('another binary at the same execPath'),
    named('a spare process has jsdom loaded'),
  ],
  'first-load': [rowsOf(', given ', { except: ['given []'] })],
  flaky: [named('respects locks and --isolated=file')],
  forks: [
    named('forked retries and repeats share one load'),
    named('importing node:process'),
    named('after many garbage collections'),
  ],
  generated: [rowsOf('generated test files', { except: ['when they are rerun'] })],
  'host-boundary': [
    rowsOf('wrongly names', {
      except: ['a snapshot file outside', 'an inline snapshot', 'a file to transform'],
    }),
  ],
  'host-sameness': [
    rowsOf('a host that differs in', { except: ['a module that is optional', 'by its name'] }),
  ],
  'host-variables': [
    rowsOf("see the run's id and worker count", { except: ['and a host'] }),
    rowsOf("sees the run's id and worker count", { except: ['--isolated-list'] }),
  ],
  hosts: [
    rowsOf('two hosts give the results', { except: ['babel'] }),
    rowsOf('is refused, and no test passes on it', {
      except: ['lib.js is changed to "', 'node_modules/dep', '__snapshots__'],
    }),
    rowsOf('finished tests keep their results', { except: ['SIGKILL'] }),
    named("a host's own paths show neither"),
  ],
  'hosts-one-run': [
    rowsOf('a reporter hears of each test', { except: ['a shared worker'] }),
    named("a group's timeout fires on a host"),
  ],
  inside: [named('even if it logged without end')],
  interruption: [
    rowsOf('ends the run with its results', { except: ['SIGINT', 'SIGTERM'] }),
    rowsOf("the user's own SIGINT handler", {
      except: ['0 ms, runs once and to its end: process.kill'],
    }),
    rowsOf('handlers of signal-exit', { except: ['signal-exit 4'] }),
    rowsOf('no test begins', { except: ['in a fresh process'] }),
    named('a pause of the whole container'),
  ],
  'late-work': [
    rowsOf('an error in work that a test did not await', { except: ['--isolated=file'] }),
    rowsOf('late work is awaited where', { except: ['given []'] }),
    rowsOf('late work that uses', { except: ['a log'] }),
    named('on timers that outlast it'),
    named('the reply of a thread or a subprocess'),
    named('where stock Jest would have used workers'),
  ],
  'line-ends': [rowsOf("V8's coverage", { except: ['no transformer'] })],
  merge: [rowsOf('shards from another checkout', { except: ['babel'] })],
  'merge-jobs': [named('the untested files of a monorepo'), named('a project as their rootDir')],
  'merge-verdict': [
    rowsOf('written to a pipe', { except: ['exit code 3'] }),
    rowsOf('a shard that fails outside its tests', { except: ['./code.js'] }),
  ],
  'mocked-fs': [
    rowsOf('Jest loads its own modules', { except: ['["--isolated","--verbose=false"]'] }),
  ],
  'node-warnings': [rowsOf('a deprecation in every process', { except: ['--trace-warnings'] })],
  ownership: [named("a program's crash handlers")],
  parity: [
    named('--onlyFailures and --findRelatedTests'),
    rowsOf('results, failure text, logs and locations', NO_FLAGS),
    rowsOf('coverage from babel', NO_FLAGS),
    named('coverage from v8'),
    named('even with awkward titles'),
    named('thrown values of every kind'),
    named('logs are printed once'),
  ],
  pollution: [
    rowsOf('bisect gives the verdict', { except: ['not-reproduced'] }),
    named('among 1,000 tests'),
    named('finds several polluters'),
    named('is not misled by tests that clean up'),
    named('bisect sets aside tests that crash or hang'),
    named("names a hook or a file's top level"),
    named('state on disk spoils the trials'),
    named("only the tests that share the victim's process"),
    named("fuzz keeps each block's hooks"),
    named('audit passes a clean suite'),
  ],
  'process-events': [rowsOf('the errors of marked tests only', { except: ['--isolated=file'] })],
  projects: [
    named('a ts-jest project'),
    named('an @swc/jest project'),
    named('a custom environment with its own handleTestEvent'),
  ],
  rerun: [
    named('a failure stays on record until'),
    named('a failed test that a rerun skips'),
    named('a rerun updates the snapshots'),
    named('a shard that is missing or cut off'),
    rowsOf('each rerun runs only', NO_FLAGS),
    rowsOf('tests that did not get to run', { except: ['--bail', 'SIGKILL'] }),
    named('a failed file that is gone'),
    named('a failed test that no longer exists'),
    named("the project's own sequencer"),
    named('a rerun works on hosts'),
    named('with the files that have joined it since'),
    named('as in version 1'),
    named('has been renamed since'),
    named('a file that logged after teardown'),
    named('the results of another project'),
  ],
  'rerun-line': [rowsOf("carries Node's flags", { except: ['NODE_OPTIONS'] })],
  scheduling: [
    rowsOf('a higher priority starts first', NO_FLAGS),
    rowsOf('stays whole and in order', { except: ['a helper'] }),
    rowsOf('gives every caller one value', NO_FLAGS),
    named('the longest group starts first'),
    named('when the history file is corrupt'),
  ],
  'set-up-forks': [
    named('only if their docblocks agree'),
    rowsOf('with a shared set-up, snapshots', { except: ['babel'] }),
    named('sees a link that an earlier file has left'),
    named("a folder's mode or times"),
    named('a set-up stays shared when tests write'),
    named('more kinds of set-up than a slot can keep'),
    named("its process's main module"),
    named('named groups and retries share a set-up'),
    named('for its first file only'),
    named("hands on Node's fetch"),
    named('finds jsdom preloaded'),
  ],
  snapshots: [
    named("a matcher's own snapshot file is written"),
    rowsOf('file snapshots are written', NO_FLAGS),
    rowsOf('tests with the same full name', NO_FLAGS),
    named('inline snapshots are written'),
    named('with CRLF line ends'),
  ],
  'ssh-link': [
    rowsOf('the install ends and the folder', { except: ['SIGKILL'] }),
    rowsOf('multiplexed connection', { except: ['"kept"'] }),
    named('the locks of dead runs'),
    named('whose host program was stopped'),
  ],
  'stop-limit': [
    rowsOf('a teardown that waits for ever', { except: ['flags []'] }),
    rowsOf('a teardown that is blocked in', { except: ['blocked in wait'] }),
    rowsOf('a run that is blocked in', { except: ['reporters'] }),
    rowsOf('the signal came while the teardown blocked', { except: ['with [] and []'] }),
    named('never exits: for (;;);'),
  ],
  survivors: [
    named('on a machine with no ps'),
    rowsOf('listed by ps', { except: ['SIGKILL'] }),
    named('own means, no process survives SIGTERM'),
    named('own means, no process survives SIGHUP'),
    named('own means, no process survives a run with --forceExit'),
    named('without koffi'),
  ],
  trace: [
    rowsOf('a trace shows each process', { except: ['by spawn'] }),
    rowsOf('the test that was stuck', {
      except: ['SIGKILL leaves a trace of the test that was stuck, with []'],
    }),
  ],
  types: [rowsOf('marks keep every type', { except: ['@types/jest'] })],
  'worker-exit': [named('is blocked after its last file')],
  workers: [
    rowsOf('as in a stock worker, with', { except: ['undefined'] }),
    rowsOf('a test that uses mock-fs', NO_FLAGS),
    rowsOf('tests that mock built-ins', NO_FLAGS),
    rowsOf('may listen on a port', { except: ['-w2'] }),
    rowsOf('leaves no patch', { except: ['-w1'] }),
    named("Jest's console on Windows"),
  ],
};
