export const HELP = `Usage: jest-isolated [Jest's arguments] [flags]

Runs Jest, with marked tests in fresh Node processes. It needs no change to the config.
For Jest's own arguments, see \`npx jest --help\`.

Flags:
  --isolated[=test|describe|file]   Isolate every test (the default), top-level describe or file
  --no-isolation                    Run everything in Jest's own process, for debugging
  --isolation                       Keep the marks in effect under Node's inspector
  --isolated-timeout=<time>         Time limit for each group that sets none: 500, 30s or 2m
  --isolated-retries=<n>            Extra attempts for a failed group, each in a fresh process
  --isolated-flaky=warn|fail        What to do about a test that passes only on a retry
  --isolated-repeat=<n>             Run each group n times, each in a fresh process
  --isolated-rerun[=<file or folder>]
                                    Run only what failed or did not run, last time or in CI
  --isolated-start=spawn|fork       How fresh processes start. Forks need Linux and koffi
  --isolated-list                   Print the groups and their tests, also with --json
  --isolated-trace=<file>           Write a timeline of the run, for Perfetto
  --isolated-timings=<file>         Balance --shard by the durations in this file
  --isolated-timings-output=<file>  Write this run's durations
  --isolated-results-output=<file>  Write this shard's results, for a merge
  --isolated-merge=<file or folder> Report the results that shards wrote, as one run
  --isolated-host=<host>            Run tests there: local, ssh://user@name/path or a command
  --isolated-each                   Run every test on every host
  --isolated-agent                  Serve a run on stdin and stdout, as a host

These flags also work in the JEST_ISOLATED_OPTIONS variable.

Commands:
  bisect <id or order file>         Find the tests that make this one fail, or pass
  fuzz [--runs=<n>] [--seed=<n>]    Shuffle until an order fails, then bisect it
  audit                             List the tests whose result alone differs from the suite's
  replay <order file>               Run an exact order in one process
  timings <file>... [--output=<f>]  Join the timings that shards wrote

An id is <path from rootDir>::<full name>, or any part of it that is unique.
Jest's arguments narrow the search. With --json, only the result goes to stdout.
`;
