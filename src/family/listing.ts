/** One of the system's processes. */
export interface Listed {
  pid: number;
  parent: number;
  group: number;
  /** Only Linux tells. */
  session?: number;
  /** When it started. With the pid, this names one process for good. */
  birth: string;
  command: string;
  isZombie: boolean;
}

/** How one POSIX system tells of its processes. */
export interface Listing {
  /** The processes that may be this run's, and those of `pids` that exist. */
  list(pids: readonly number[]): Listed[];
  /** Only where it is cheap to read. */
  birthOf?(pid: number): string;
  hasTag?(pid: number, tag: string): boolean;
}
