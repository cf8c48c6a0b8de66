import { flagsForRerun } from '../../../src/results/command';

test('a rerun takes neither an inline program nor the inspector', () => {
  const flags = '-r a --inspect-port 9 -p -e code --eval=code --inspect-brk=0 --expose-gc';

  expect(flagsForRerun(flags.split(' '))).toEqual(['-r', 'a', '--expose-gc']);
});
