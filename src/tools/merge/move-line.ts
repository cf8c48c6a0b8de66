import path from 'node:path';
import type { FlakyTest } from '../../results/retries';
import { type Move, movingText } from '../../shared/protocol/move';
import { moveCoverage, moveError, moveResult } from '../../shared/protocol/move-result';
import { relativePath } from '../../shared/system/paths';
import { type FileLine, type Line, ROOT } from './format';

export function moveLine(line: Line, move: Move): Line {
  const moveAll = (files: string[]): string[] => files.map((file) => move.path(file));
  switch (line.type) {
    case 'digests':
      return { ...line, outputs: moveAll(line.outputs) };
    case 'file':
      return moveFileLine(line, move);
    case 'coverage':
      return { ...moveCoverage(line, move), path: move.path(line.path) };
    case 'untested':
      return { ...line, files: line.files.map((it) => ({ ...it, path: move.path(it.path) })) };
    case 'changes':
      return { ...line, files: moveAll(line.files), sources: moveAll(line.sources) };
    case 'end':
      return line;
  }
}

export function awayFrom(rootDir: string): Move {
  return {
    path: (file) => (path.isAbsolute(file) ? `${ROOT}/${relativePath(rootDir, file)}` : file),
    text: movingText(rootDir, ROOT),
  };
}

export function backTo(rootDir: string): Move {
  return {
    path: (file) => (file.startsWith(ROOT) ? path.join(rootDir, file.slice(ROOT.length)) : file),
    text: (message) => message.replaceAll(ROOT, () => rootDir),
  };
}

function moveFileLine(line: FileLine, move: Move): FileLine {
  return {
    ...line,
    inputs: line.inputs.map((input) => ({ ...input, path: move.path(input.path) })),
    flaky: line.flaky.map((test) => moveFlaky(test, move)),
    result: moveResult(line.result, move),
  };
}

function moveFlaky({ place, failure, text }: FlakyTest, move: Move): FlakyTest {
  return {
    place,
    failure: {
      failureMessages: failure.failureMessages.map((message) => move.text(message)),
      failureDetails: failure.failureDetails.map((error) => moveError(error, move)),
    },
    text: move.text(text),
  };
}
