import path from 'node:path';
import { type Move, movingText } from '../../shared/protocol/move';
import { moveCoverage, moveError, moveResult } from '../../shared/protocol/move-result';
import {
  asPath,
  asText,
  each,
  fields,
  type Mover,
  type MoversByType,
  unchanged,
} from '../../shared/protocol/movers';
import { relativePath } from '../../shared/system/paths';
import { type Line, ROOT } from './format';

const paths = each(asPath());
const FAILURE = { failureMessages: each(asText()), failureDetails: each(moveError) };

const LINES: MoversByType<Line> = {
  digests: fields({ outputs: paths }),
  file: fields({
    inputs: each(fields({ path: asPath() })),
    flaky: each(fields({ failure: fields(FAILURE), text: asText() })),
    result: moveResult,
  }),
  coverage: (line, move) => ({ ...moveCoverage(line, move), path: move.path(line.path) }),
  untested: fields({ files: each(fields({ path: asPath() })) }),
  changes: fields({ files: paths, sources: paths }),
  end: unchanged,
};

export function moveLine(line: Line, move: Move): Line {
  return (LINES[line.type] as Mover<Line>)(line, move);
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
