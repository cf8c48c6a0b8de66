// A suite of many small React files, in which loading costs more than the tests do.
import { range } from './measure.mjs';

const [FILES, TESTS] = [24, 5];

const PLAIN_FORM = `
  import { useState } from 'react';
  export function Form({ onSave }: { onSave: (name: string) => void }) {
    const [name, setName] = useState('');
    return (
      <form onSubmit={(event) => (event.preventDefault(), onSave(name))}>
        <label>Name <input value={name} onChange={(event) => setName(event.target.value)} /></label>
        <button type="submit">Save</button>
      </form>
    );
  }`;

const MUI_FORM = `
  import { Button, Stack, TextField } from '@mui/material';
  import { useState } from 'react';
  export function Form({ onSave }: { onSave: (name: string) => void }) {
    const [name, setName] = useState('');
    return (
      <Stack component="form" onSubmit={(event) => (event.preventDefault(), onSave(name))}>
        <TextField label="Name" value={name} onChange={(event) => setName(event.target.value)} />
        <Button type="submit">Save</Button>
      </Stack>
    );
  }`;

const testFile = (index) => `
  import { render, screen } from '@testing-library/react';
  import userEvent from '@testing-library/user-event';
  import { Form } from './Form${index}';
  ${range(TESTS)
    .map(
      (number) => `
  test('saves name ${number}', async () => {
    const onSave = jest.fn();
    render(<Form onSave={onSave} />);
    await userEvent.type(screen.getByLabelText('Name'), 'Ada');
    await userEvent.click(screen.getByRole('button', { name: 'Save' }));
    expect(screen.getByLabelText('Name')).toHaveValue('Ada');
    expect(onSave).toHaveBeenCalledWith('Ada');
  });`,
    )
    .join('')}`;

/**
 * Gives the files of a project in which each test renders a form, types and clicks. The set-up file
 * always loads jest-dom. With `preloads`, it also imports the libraries that the test files import.
 */
export function reactFiles({ usesMui, preloads }) {
  const libraries = [
    '@testing-library/react',
    '@testing-library/user-event',
    ...(usesMui ? ['@mui/material'] : []),
  ];
  const imports = ['@testing-library/jest-dom', ...(preloads ? libraries : [])];
  const compilerOptions = {
    target: 'es2022',
    module: 'commonjs',
    jsx: 'react-jsx',
    esModuleInterop: true,
    isolatedModules: true,
  };
  const jest = {
    preset: 'ts-jest',
    testEnvironment: 'jsdom',
    setupFilesAfterEnv: ['<rootDir>/setup.ts'],
    cacheDirectory: '<rootDir>/.cache',
    testTimeout: 60_000,
  };
  return {
    'package.json': { jest },
    'tsconfig.json': { compilerOptions },
    'setup.ts': imports.map((name) => `import '${name}';`).join('\n'),
    ...Object.fromEntries(
      range(FILES).flatMap((index) => [
        [`Form${index}.tsx`, usesMui ? MUI_FORM : PLAIN_FORM],
        [`Form${index}.test.tsx`, testFile(index)],
      ]),
    ),
  };
}
