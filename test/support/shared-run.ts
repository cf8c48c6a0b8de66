import path from 'node:path';
import { fill } from './folders';
import { createProject, notesIn, resultsOf } from './project';

/**
 * Gives a function that declares tests which share one run of Jest. Each test's files get a folder,
 * and its `check` gets the results and notes of that folder. It gets no exit code or output, since
 * those belong to no single test. The name of a group holds for the whole run.
 */
export function shareRun() {
  const parts = [];
  let shared;

  async function runAll() {
    const project = createProject({});
    for (const [name, files] of parts)
      fill(project.file(name), { 'kit.cjs': project.read('kit.cjs'), ...files });
    return { project, run: await project.run() };
  }

  return (title, files, check, declare = test) => {
    const name = `part-${parts.length}`;
    if (declare !== test.skip) parts.push([name, files]);
    declare(title, async () => {
      const { project, run } = await (shared ??= runAll());
      const folder = project.file(name);
      const own = run.files.filter((file) => file.name.startsWith(folder + path.sep));
      expect(own).not.toEqual([]);
      check({ ...resultsOf(own), notes: notesIn(folder) });
    });
  };
}
