/** Where a module's source and V8 code cache lie, one after the other, in a pack file. */
export type CodeEntry = [pack: number, offset: number, sourceBytes: number, dataBytes: number];

/** What the parent has checked, and offers to a child. */
export interface CodeIndex {
  packs: string[];
  /** `null` marks a module that cannot be cached. */
  entries: Record<string, CodeEntry | null>;
  /** What `require` found earlier in this run, by the requiring folder and the request. */
  resolutions: Record<string, string>;
  /** False under V8 coverage, whose offsets a wrapper would shift. */
  inSandbox: boolean;
}

/** What a child compiled or resolved for itself, for later ones. */
export interface CodeGift {
  /** `data` is base64, and absent if the module cannot be cached. */
  modules: { key: string; source: string; data?: string }[];
  resolutions: Record<string, string>;
}

/** The key of a module that Node loads. It is the path, and the parent checks it against the disk. */
export const outerKey = (file: string): string => file;

/** The key of a module that Jest loads into a sandbox. The child checks its source at each use. */
export const sandboxKey = (file: string, parameters: readonly string[]): string =>
  `(${parameters.join()}) ${file}`;

export const isOuterKey = (key: string): boolean => !key.startsWith('(');
