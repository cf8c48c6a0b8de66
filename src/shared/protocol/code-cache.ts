/** The place of a module's source and V8 code cache, which lie one after the other in a pack file. */
export type CodeEntry = [pack: number, offset: number, sourceBytes: number, dataBytes: number];

/** The index of the code cache, which the parent has checked and sends to each child. */
export interface CodeIndex {
  packs: string[];
  /** The cached modules, by build of Node and then by module. `null` is for a module that could not be stored. */
  entries: Record<string, Record<string, CodeEntry | null> | undefined>;
  /** The resolved file of each `require` call in Jest's own code, keyed by the requiring folder and the request. */
  resolutions: Record<string, string>;
  /**
   * Whether sandboxes use the code cache.
   * Under V8 coverage they do not, since cached code is wrapped, which shifts its offsets.
   */
  inSandbox: boolean;
}

export interface NewCode {
  build: string;
  resolutions: Record<string, string>;
  /** Each module's `data` is its V8 code cache in base64, or empty if the module cannot be cached. */
  modules: { key: string; source: string; data: string }[];
}
