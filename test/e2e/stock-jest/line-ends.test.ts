import { copyOf, hostIn } from '../../support/hosts';
import { createProject } from '../../support/project';
import { checkOut, job, merge } from '../../support/shards';
import { each, slow } from '../../support/slow';

const SOURCE = `/*${' Each line end moves the offsets below.\n'.repeat(40)}*/
module.exports = (number) => {
  if (number > 0) {
    return 'plus';
  }
  if (number < 0) {
    return 'minus';
  }
  return 'zero';
};
`;
const WITH_CRLF = { 'sign.js': SOURCE.replaceAll('\n', '\r\n') };
const FILES = {
  'sign.js': SOURCE,
  'a.test.js': "test('plus', () => void require('./sign')(1));",
  'b.test.js': "test('minus', () => void require('./sign')(-1));",
  // This transformer keeps the line ends, as Babel does only in some places.
  'same.js': `exports.process = (code, file) => ({ code, map: { version: 3, sources: [file], names: [],
    mappings: 'AAAA' + ';AACA'.repeat(code.split('\\n').length - 1) } });`,
};

const missedLines = ({ json }) =>
  Object.values(json.coverageMap).flatMap(({ s }) =>
    Object.keys(s).filter((line) => s[line] === 0),
  );

each(describe, [['no transformer', {}], slow(['a source map', { 'sign\\.js$': './same.js' }])])(
  "V8's coverage, with %s,",
  (_, transform) => {
    const config = { transform, coverageProvider: 'v8', coverageReporters: ['json'] };
    let project;
    let expected;

    beforeAll(async () => {
      project = createProject(FILES, { config });
      expected = missedLines(await project.run(['--coverage'], { program: 'jest' }));
      expect(expected).not.toEqual([]);
    });

    test('merges correctly from checkouts with LF and CRLF line ends, in either checkout [slow]', async () => {
      const other = checkOut(project);
      other.write(WITH_CRLF);
      await job(project, 'one', ['--coverage', '--shard=1/2']);
      await job(other, 'two', ['--coverage', '--shard=2/2']);
      const parts = [project.file('one.jsonl'), other.file('two.jsonl')];

      for (const place of [project, other])
        expect(missedLines(await merge(place, parts))).toEqual(expected);
    });

    test('is correct from hosts with LF and CRLF line ends', async () => {
      const hosts = [hostIn(copyOf(project, WITH_CRLF), 'one'), hostIn(copyOf(project), 'two')];

      expect(missedLines(await project.run(['--coverage', ...hosts]))).toEqual(expected);
    });
  },
);
