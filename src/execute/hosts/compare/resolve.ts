import type { Project } from '../../../plan/project';
import type { Request } from '../../../shared/protocol/events';
import { tryOr } from '../../../shared/system/fallback';

export function resolveRequest(
  { context }: Project,
  { from, name, conditions }: Request,
): string | undefined {
  return tryOr(undefined, () => context.resolver.resolveModule(from, name, { conditions }));
}
