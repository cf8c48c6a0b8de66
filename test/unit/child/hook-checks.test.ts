import { isSafeToRepeat } from '../../../src/child/late-work/hook-checks';

const isSafe = (source) => isSafeToRepeat(new Function(`return ${source}`)());

test.each([
  '() => expect(errors).toEqual([])',
  '() => { (0, globals_1.expect)(spy).not.toHaveBeenCalledWith(expect.any(Error)); spy.mockClear(); }',
  "function () { if (errors.length) throw new Error(errors.join('; ')); errors = []; }",
])('the hook %s may run again', (source) => {
  expect(isSafe(source)).toBe(true);
});

test.each([
  '() => { expect(errors).toEqual([]); fs.rmSync(folder); }',
  '() => { expect(errors).toEqual([]); (0, fs_1.rmSync)(folder); }',
  '() => { expect(errors).toEqual([]); cleanUp?.(); }',
  '() => { expect(errors).toEqual([]); cleanUps[0](); }',
  '() => { expect(errors).toEqual([]); $`rm -r ${folder}`; }',
  '() => { expect(errors).toEqual([]); folders.forEach(remove); }',
  '() => { expect(errors).toEqual([]); folders.forEach((it) => remove(it)); }',
  '() => { expect(cleanUp).not.toThrow(); }',
  '() => { expect(errors).toMatchSnapshot(); }',
  '() => { expect(--open).toBe(0); }',
  '() => expect(closed).resolves.toBe(true)',
  'async () => { expect(errors).toEqual([]); }',
  '(done) => { expect(errors).toEqual([]); }',
  '(() => {}).bind(null)',
])('the hook %s may not run again', (source) => {
  expect(isSafe(source)).toBe(false);
});
