import type { Start } from '../execute/job';
import { allGroups, type Group, type Part, titleOf } from '../plan/group';
import { byPath } from '../plan/test-file';
import { failRun } from '../shared/system/exit-code';
import { indent, plural, printable } from '../shared/system/text';
import type { RunContext } from './context';
import { discoverAll } from './discover';

type Listed = Group & { start?: Start };

export async function listGroups(
  context: RunContext,
  printJson?: (list: object) => void,
): Promise<void> {
  const files = context.files.toSorted(byPath);
  const broken = await discoverAll(files, context);
  const { forGroups: executor, slots, toSource } = context.executors;
  const groups: Listed[] = allGroups(files, toSource);
  await slots.share(groups, async (group, slot) => {
    group.start = await executor.predictStart?.({ executor, group, parts: group.parts }, slot);
  });
  const unmarked = files.flatMap((file) =>
    testsOf({
      file,
      tests: file.idsWhere(({ status }, placement) => status === 'run' && !placement),
    }),
  );
  const total = groups.flatMap(({ parts }) => parts).reduce((n, it) => n + it.tests.length, 0);
  const summary =
    `${plural(total, 'test')} in ${plural(groups.length, 'isolated group')}, ` +
    `and ${plural(unmarked.length, 'unmarked test')}.`;
  const stream = context.globalConfig.json ? process.stderr : process.stdout;
  const failedToLoad = broken.map(({ path }) => path);
  if (printJson) printJson({ version: 1, groups: groups.map(toJson), unmarked, failedToLoad });
  else stream.write(`${printable([...groups.map(describeGroup), summary].join('\n\n'))}\n`);
  if (broken.length > 0 || groups.some(({ conflict }) => conflict)) failRun();
}

function describeGroup(group: Listed): string {
  const { name, mark, project, parts, conflict, start } = group;
  const { timeout = project.settings.timeout, retries = project.settings.retries } = mark;
  const terms = [
    project.config.displayName && `project ${project.config.displayName.name}`,
    timeout && `timeout ${timeout} ms`,
    retries && `retries ${retries}`,
    ...Object.keys(mark.env ?? {}).map((variable) => `env.${variable}`),
    ...(mark.execArgv ?? []),
    ...(mark.locks ?? []).map((lock) => `lock ${lock}`),
    mark.exclusive && 'exclusive',
    mark.priority && `priority ${mark.priority}`,
  ].filter(Boolean);
  const title = name === undefined ? `Group of ${titleOf(group)}` : `Group ${JSON.stringify(name)}`;
  const tests = parts.flatMap(({ file, tests }: Part) => tests.map((id) => file.label(id)));
  const notes = [start && `Starts by ${start.how}, since ${start.why}.`, conflict].filter(Boolean);
  const body = indent([...tests, ...notes].join('\n'), 2);
  return `${title}${terms.length > 0 ? ` (${terms.join(', ')})` : ''}\n${body}`;
}

function toJson({ name, mark, project, parts, conflict, start }: Listed): object {
  const { config, settings } = project;
  return {
    name: name ?? null,
    project: config.displayName?.name ?? null,
    timeout: mark.timeout ?? settings.timeout ?? null,
    retries: mark.retries ?? settings.retries,
    priority: mark.priority ?? 0,
    exclusive: Boolean(mark.exclusive),
    locks: mark.locks,
    env: mark.env,
    execArgv: mark.execArgv ?? [],
    conflict: conflict ?? null,
    start,
    tests: parts.flatMap(testsOf),
  };
}

function testsOf({ file, tests }: Part): object[] {
  return tests.map((id) => ({
    path: file.path,
    titles: file.tests[id]?.titles,
    fullName: file.fullName(id),
  }));
}
