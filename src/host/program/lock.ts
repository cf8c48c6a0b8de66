// Node has no file locks, and hosts may share a disk. So to lock a copy, each host program writes a claim file into the
// lock folder, and holds the lock if it then sees no live claim file that conflicts with its own.
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { hostname } from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type CopyPlan, LOCK } from '../../execute/hosts/ssh/messages';
import { tryOr } from '../../shared/system/fallback';

export const HEARTBEAT = 1000;
/** A lock's claim file counts as abandoned once it has not been rewritten for this many milliseconds. */
const DEAD_AFTER = 15_000;
/** The milliseconds to wait for another run's lock, in case that run is about to end. */
const WAIT_LIMIT = 4000;
const isLongAgo = (time: number): boolean => Date.now() - time > DEAD_AFTER / 2;

interface Claim {
  version: 1;
  run: CopyPlan['run'];
  machine: string;
  pid: number;
  /** Whether the copy is ready, so that other hosts of the same run may share its folder. */
  isShared: boolean;
  beats: number;
}

/** Another host program's lock file: its text, and when this process first saw it and last saw it change. */
interface Sighting {
  text: string;
  firstAt: number;
  changedAt: number;
}

/** Keeps other runs out of a copy's folder for as long as this process lives. */
export class Lock {
  /** A temporary file on the copy's disk, which is removed when this process releases the lock. */
  readonly scratchFile: string;

  readonly #root: string;
  readonly #folder: string;
  readonly #id = randomUUID();
  readonly #claim: Claim;
  readonly #onLost: () => void;
  readonly #sightings = new Map<string, Sighting>();
  #isHeld = false;
  /** When this process last wrote its lock file. The wall clock is used, since it runs on while the machine sleeps. */
  #writtenAt = 0;

  /** `onLost` is called if this process was suspended for so long that another run has taken the lock. */
  constructor(root: string, run: CopyPlan['run'], onLost: () => void) {
    this.#root = root;
    this.#folder = path.join(root, LOCK);
    this.scratchFile = this.#file(this.#id, 'part');
    const machine = thisMachine();
    this.#claim = { version: 1, run, machine, pid: process.pid, isShared: false, beats: 0 };
    this.#onLost = onLost;
  }

  /** Resolves once this process holds the lock on the copy. Rejects if another run does not release it in time. */
  async take(onWait: () => void): Promise<void> {
    this.#write();
    while (this.#isBlocked()) {
      // Two host programs that want the lock at once both withdraw, and a random delay lets one of them go first.
      this.#remove(this.#id);
      onWait();
      await sleep(100 + Math.random() * 200);
      this.#write();
    }
    this.#isHeld = true;
    setInterval(() => this.beat(), HEARTBEAT).unref();
  }

  share(): void {
    this.#claim.isShared = true;
    this.beat();
  }

  beat(): void {
    if (!this.#isHeld) return;
    const lastWrite = this.#writtenAt;
    // Writing the lock file fails on a full disk, which the tests will report anyway.
    const wasThere = tryOr(undefined, () => this.#write());
    if (wasThere ?? fs.existsSync(this.#file(this.#id, 'json'))) return;
    // A missing lock file may be harmless, since an install or a test can run `git clean`. But if this process was
    // also suspended, another run may have taken the lock and changed the copy meanwhile.
    const isOfAnotherRun = ({ claim }: { claim: Partial<Claim> }): boolean =>
      claim.run?.id !== this.#claim.run.id;
    if (!isLongAgo(lastWrite) && !this.#others().some(isOfAnotherRun)) return;
    this.release();
    this.#onLost();
  }

  /**
   * Whether this process still holds the lock.
   * It checks afresh after a suspension, since the periodic check may not have run yet.
   */
  confirm(): boolean {
    if (isLongAgo(this.#writtenAt)) this.beat();
    return this.#isHeld;
  }

  release(): void {
    this.#isHeld = false;
    this.#remove(this.#id);
    if (fs.readdirSync(this.#folder).length === 0) fs.rmdirSync(this.#folder);
  }

  #isBlocked(): boolean {
    const now = performance.now();
    const blocking = this.#others().filter(({ id, text, claim }) => {
      const seen = this.#sightings.get(id) ?? { text, firstAt: now, changedAt: now };
      if (seen.text !== text) Object.assign(seen, { text, changedAt: now });
      this.#sightings.set(id, seen);
      if (this.#hasEnded(claim) || now - seen.changedAt > DEAD_AFTER) return void this.#remove(id);
      if (claim.run?.id === this.#claim.run.id) return !claim.isShared;
      if (seen.changedAt - seen.firstAt < WAIT_LIMIT) return true;
      throw new Error(
        `another run is using ${this.#root} (${claim.run?.owner ?? 'of unknown origin'}). Wait for it to end, or give each run a folder of its own`,
      );
    });
    return blocking.length > 0;
  }

  #hasEnded({ machine, pid }: Partial<Claim>): boolean {
    try {
      return machine === this.#claim.machine && pid !== undefined && !process.kill(pid, 0);
    } catch (error) {
      return (error as NodeJS.ErrnoException).code === 'ESRCH';
    }
  }

  #others(): { id: string; text: string; claim: Partial<Claim> }[] {
    const names = fs.readdirSync(this.#folder).filter((it) => it.endsWith('.json'));
    const ids = names.map((it) => path.basename(it, '.json')).filter((id) => id !== this.#id);
    return ids.flatMap((id) => {
      const text = tryOr(undefined, () => fs.readFileSync(this.#file(id, 'json'), 'utf8'));
      if (text === undefined) return [];
      return { id, text, claim: tryOr({}, () => ({ ...(JSON.parse(text) as Claim) })) };
    });
  }

  /** Writes this process's lock file. Returns whether its earlier lock file was there until then. */
  #write(isRetry = false): boolean {
    const start = Date.now();
    this.#claim.beats++;
    try {
      fs.mkdirSync(this.#folder, { recursive: true });
      fs.writeFileSync(this.#file(this.#id, 'draft'), JSON.stringify(this.#claim));
      // Another run removes the draft too. So if that happens after this look, the rename fails and cannot hide it.
      const wasThere = fs.existsSync(this.#file(this.#id, 'json'));
      fs.renameSync(this.#file(this.#id, 'draft'), this.#file(this.#id, 'json'));
      this.#writtenAt = start;
      return wasThere;
    } catch (error) {
      // Writing the lock file is tried twice, since a run that is ending may just have removed the empty lock folder.
      if (isRetry) throw error;
      return this.#write(true);
    }
  }

  #remove(id: string): void {
    for (const kind of ['part', 'draft', 'json'] as const)
      fs.rmSync(this.#file(id, kind), { force: true });
  }

  #file(id: string, kind: 'json' | 'draft' | 'part'): string {
    return path.join(this.#folder, `${id}.${kind}`);
  }
}

/** Names the scope in which a pid means one process. Each container on a machine has a scope of its own. */
function thisMachine(): string {
  return tryOr(hostname(), () => {
    const boot = fs.readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim();
    return `${boot} ${fs.readlinkSync('/proc/self/ns/pid')}`;
  });
}
