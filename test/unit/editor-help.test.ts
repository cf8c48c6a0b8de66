import path from 'node:path';
import ts from 'typescript';

// The built declarations are read, since the compiler drops some comments on its way to them.
const entry = path.join(__dirname, '../../dist/index.d.ts');
const program = ts.createProgram([entry], { noLib: true, types: [] });
const checker = program.getTypeChecker();
const exported = checker.getExportsOfModule(
  checker.getSymbolAtLocation(program.getSourceFile(entry)!)!,
);
const named = (name) => exported.find((it) => it.name === name)!;

test('an editor shows a description and an example for each way to call the exported functions', () => {
  const block = checker.getTypeOfSymbol(named('isolated')).getProperty('block')!;
  const signatures = [
    ...exported.filter((it) => it.flags & ts.SymbolFlags.Function),
    block,
  ].flatMap((it) => checker.getTypeOfSymbol(it).getCallSignatures());
  const lacking = signatures.filter(
    (it) =>
      it.getDocumentationComment(checker).length === 0 ||
      !it.getJsDocTags().some(({ name }) => name === 'example'),
  );

  expect(signatures.length).toBeGreaterThanOrEqual(9);
  expect(lacking.map((it) => checker.signatureToString(it))).toEqual([]);
});

test.each(['MarkOptions', 'ExitOptions'])('an editor describes each field of %s', (name) => {
  const fields = checker.getDeclaredTypeOfSymbol(named(name)).getProperties();
  const lacking = fields.filter((it) => it.getDocumentationComment(checker).length === 0);

  expect(fields).not.toEqual([]);
  expect(lacking.map((it) => it.name)).toEqual([]);
});
