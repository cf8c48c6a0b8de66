import path from 'node:path';
import type { TestFile } from '../plan/test-file';
import { isJests } from '../shared/jest/internals';
import { jestPackage } from '../shared/jest/packages';
import type { Frame } from '../shared/protocol/events';
import { type PlainError, toError } from '../shared/protocol/plain';
import { isOwnFile } from '../shared/system/paths';
import { indent, printable } from '../shared/system/text';

export interface Failure {
  lines: string[];
  /** The stack after source maps, innermost first. */
  frames: Frame[];
  /** The native details of a crash, as paragraphs that are printed after the stack. */
  lists?: string[];
  lastOutput?: string;
  rerun?: string;
}

export function renderFailure(
  { lines, frames, lists = [], lastOutput, rerun }: Failure,
  file: TestFile,
): string {
  const paragraphs = [
    printable(lines.join('\n')),
    codeFrame(frames, file),
    ...lists.map(printable),
    lastOutput && `Last output:\n${indent(lastOutput, 2)}`,
    rerun && `Rerun: ${rerun}`,
  ];
  return paragraphs.filter(Boolean).join('\n\n');
}

/** Formats an error that belongs to no test, as Jest's reporter does. */
export function formatError(error: PlainError, { path, project }: TestFile): string {
  const { formatExecError } = jestPackage('jest-message-util');
  return formatExecError(toError(error), project.config, project.globalConfig, path);
}

export function underTitle(titles: string[], message: string): string {
  const title = jestPackage('chalk').bold.red(`  ● ${titles.join(' › ')}`);
  return `${title}\n\n${indent(message, 4)}\n`;
}

/** Whether a stack frame is in the user's code or a dependency, and not in Node, Jest or this package. */
export function isUserFrame({ file }: Frame): boolean {
  return path.isAbsolute(file) && !isOwnFile(file) && !isJests(file);
}

function codeFrame(frames: Frame[], { path: testPath, project }: TestFile): string {
  const { config, globalConfig } = project;
  if (frames.length === 0 || globalConfig.noStackTrace) return '';
  const stack = frames.map(({ name, file, line, column }) => {
    const place = `${file}:${line}:${column}`;
    return `    at ${name ? `${name} (${place})` : place}`;
  });
  const { formatStackTrace } = jestPackage('jest-message-util');
  const text = formatStackTrace(stack.join('\n'), config, globalConfig, testPath);
  return text.replace(/^\n+/, '').replace(/^ {4}/gm, '');
}
