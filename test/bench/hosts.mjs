import fs from 'node:fs';
import path from 'node:path';
import { repository } from '../support/install.mjs';
import { printTable, range, seconds, target, time, times } from './measure.mjs';

const LINK = path.join(repository, 'test/support/slow-link.mjs');

/** Gives a subject hosts of one slot, each in a copy of its project and 20 ms away. */
function onHosts({ cwd, commands: [args] }, count, roundTrip = 20) {
  const flags = range(count).map((index) => {
    const copy = `${cwd}-host-${index}`;
    fs.cpSync(cwd, copy, { recursive: true });
    const words = [process.execPath, LINK, roundTrip, process.execPath, args[0]].map(
      (it) => `'${it}'`,
    );
    return `--isolated-host=cd '${copy}' && exec ${words.join(' ')} --isolated-agent -w1`;
  });
  return { cwd, commands: [[...args, ...flags]] };
}

/**
 * Measures runs on hosts. All the hosts share the same cores, so only tests that wait can show a
 * gain.
 */
export async function hosts({ subjects: it }) {
  const kind = {
    typed: false,
    perFile: 5,
    config: { transform: {} },
    body: 'await new Promise((resolve) => setTimeout(resolve, 1000));',
  };
  const lengths = [];
  for (const count of [1, 4])
    lengths.push(await time(onHosts(it.unmarked(120, kind, [it.plugin]), count)));
  printTable('120 one-second waits in 24 files, with a round trip of 20 ms', [
    {
      'One host': seconds(lengths[0]),
      'Four hosts': seconds(lengths[1]),
      Ratio: times(lengths[0] / lengths[1]),
    },
  ]);
  return [
    target('Waiting tests, faster on four hosts than on one', lengths[0] / lengths[1], {
      'at least': 3.5,
    }),
  ];
}

const METERED = {
  config: { reporters: ['default', '<rootDir>/meter.js'] },
  files: {
    'meter.js': `module.exports = class {
      onTestFileResult(_test, _result, { numTotalTests }) { this.first ??= [process.cpuUsage(), numTotalTests]; }
      onRunComplete(_contexts, { numTotalTests }) {
        const { user, system } = process.cpuUsage(this.first[0]);
        require('fs').writeFileSync('cost', String((user + system) / 1000 / (numTotalTests - this.first[1])));
      }
    };`,
  },
};

/**
 * Measures what each test costs Jest's own process, which bounds how many slots it can keep busy.
 */
export async function feeding({ subjects: it }) {
  const subjects = {
    'An unmarked test': it.unmarked(2000, { ...METERED, typed: false }, [it.plugin]),
    'A test with its own process': it.unmarked(200, { ...METERED, typed: false }, [
      it.plugin,
      '--isolated',
      '--isolated-start=fork',
    ]),
  };
  const rows = [];
  for (const [name, subject] of Object.entries(subjects)) {
    await time(onHosts(subject, 2, 0));
    const cost = Number(fs.readFileSync(path.join(subject.cwd, 'cost'), 'utf8'));
    rows.push({
      Test: name,
      "Jest's CPU": `${cost.toFixed(2)} ms`,
      'Slots, for tests of 100 ms': Math.floor(100 / cost),
    });
  }
  printTable("What a test on a host costs Jest's own process", rows);
  return [];
}
