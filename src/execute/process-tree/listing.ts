export interface Listed {
  pid: number;
  parent: number;
  group: number;
  /** The process's session id, which only Linux tells. */
  session?: number;
  /** The time at which the process started. Together with the pid, it identifies one process for good. */
  startTime: string;
  command: string;
  isZombie: boolean;
}

export interface Listing {
  list(pids: readonly number[]): Listed[];
  /** Reads a process's start time. Only a system on which that is cheap has this method. */
  startTimeOf?(pid: number): string;
  hasTag?(pid: number, tag: string): boolean;
}
