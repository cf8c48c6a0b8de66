import type { PlainError } from './plain';

/** The `code` of the error for a transformer whose process crashed or hung. */
export const TRANSFORMER_DIED = 'TRANSFORMER_DIED';

export interface TransformRequest {
  project: string;
  method: 'transformSource' | 'transformSourceAsync' | 'canTransformSync';
  file: string;
  source: string;
  options: Record<string, unknown>;
}

export type TransformAnswer =
  | { code: string; sourceMapPath: string | null }
  | { canTransformSync: boolean }
  | { error: PlainError };

/** A transformer's answer, which holds for the rest of the run as long as the file's source stays the same. */
export interface Transform {
  key: string;
  source: string;
  answer: TransformAnswer;
}

export function transformKey({ project, method, file, options }: TransformRequest): string {
  return JSON.stringify([project, method, file, options]);
}
