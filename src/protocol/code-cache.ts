/** Where a module's source and V8 code cache lie, one after the other, in a pack file. */
export type CodeEntry = [pack: number, offset: number, sourceBytes: number, dataBytes: number];

/** What the parent has checked, and offers to a child. */
export interface CodeIndex {
  packs: string[];
  /** By build of Node, then by module. `null` is for a module that could not be stored. */
  entries: Record<string, Record<string, CodeEntry | null> | undefined>;
  /** Where Jest's own requests led earlier in this run, by the requiring folder and the request. */
  resolutions: Record<string, string>;
  /** False under V8 coverage, whose offsets a wrapper would shift. */
  inSandbox: boolean;
}

/** What a child compiled for itself, for later ones. */
export interface NewCode {
  build: string;
  resolutions: Record<string, string>;
  /** `data` is base64, and empty if the module cannot be cached. */
  modules: { key: string; source: string; data: string }[];
}
