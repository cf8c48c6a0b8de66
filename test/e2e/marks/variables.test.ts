import { expectParity } from '../../support/differential';
import { createProject, KIT, noteOf } from '../../support/project';
import { isWindows } from '../../support/system';

test("a mark's variables ignore case on Windows, and only there", async () => {
  const run = await createProject(
    {
      'a.test.js': `${KIT}
        const look = (name) => () => note(name, { seen: Object.entries(process.env).filter(([key]) => /^mixed$/i.test(key)).map(([, value]) => value).sort() });
        test('removes', isolated({ env: { MIXED: undefined } }, look('removes')));
        test('sets', isolated({ env: { mixed: 'mark' } }, look('sets')));
        test('one', isolated({ group: 'g', env: { twice: '1' } }, () => {}));
        test('other', isolated({ group: 'g', env: { TWICE: '2' } }, () => {}));`,
    },
    { settings: { env: { Mixed: 'setting' } } },
  ).run([], { env: { Mixed: 'shell' } });

  expect(['removes', 'sets'].map((name) => noteOf(run, name).seen)).toEqual(
    isWindows ? [[], ['mark']] : [['setting'], ['mark', 'setting']],
  );
  expect(run.failures.other.includes('conflict on env.TWICE')).toBe(isWindows);
});

test('a mark can remove the variables that Node would add on Windows [slow]', async () => {
  const run = await createProject({
    'a.test.js': `${KIT} test('t', isolated({ env: { PATH: undefined, TEMP: undefined } }, () => {
      expect([process.env.PATH, process.env.TEMP]).toEqual([undefined, undefined]);
    }));`,
  }).run();

  expect(run.failures).toEqual({ t: '' });
});

test('a variable that is read in another case is listed as in stock Jest [slow]', async () => {
  const [stock] = await expectParity(
    {
      'a.test.js': `test('t', () => {
        const value = process.env.MIXED;
        console.log(value, Object.keys(process.env).filter((key) => /^mixed$/i.test(key)));
      });`,
    },
    { env: { Mixed: 'shell' }, modes: [['--isolated']], steps: [['--verbose=false']] },
  );

  expect(stock.logs[0][1][0][1]).toBe(`${isWindows ? 'shell' : 'undefined'} [ 'Mixed' ]`);
});
