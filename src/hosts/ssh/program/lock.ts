// Node has no file locks, and machines may share a disk. So each host program writes a claim into the
// lock's folder, and holds the lock if it then sees no other claim that is alive and in its way.
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { hostname } from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type CopyPlan, LOCK } from '../messages';

/** Milliseconds between two writes of a claim. */
const BEAT = 1000;
/** Milliseconds without a write after which a claim is dead, wherever its process was. */
const DEAD_AFTER = 15_000;
/** Milliseconds to wait for a run that may be about to end. */
const PATIENCE = 4000;

interface Claim {
  version: 1;
  run: CopyPlan['run'];
  machine: string;
  pid: number;
  /** Hosts of one run may share a folder once it is prepared. */
  isShared: boolean;
  beats: number;
}

/** What has been seen of another program's claim, by this process's own clock. */
interface Sighting {
  text: string;
  firstAt: number;
  changedAt: number;
}

/** Keeps other runs out of a copy's folder for as long as this process lives. */
export class Lock {
  /** A file on the copy's disk that belongs to this process, and goes when its claim does. */
  readonly scratchFile: string;

  readonly #root: string;
  readonly #folder: string;
  readonly #id = randomUUID();
  readonly #claim: Claim;
  readonly #onLost: () => void;
  readonly #sightings = new Map<string, Sighting>();
  #isHeld = false;
  /** When the claim was last written, by the wall clock, which also runs while the machine sleeps. */
  #writtenAt = 0;

  /** `onLost` is called if this process was stopped for so long that another run has taken over. */
  constructor(root: string, run: CopyPlan['run'], onLost: () => void) {
    this.#root = root;
    this.#folder = path.join(root, LOCK);
    this.scratchFile = this.#file(this.#id, 'part');
    const machine = thisMachine();
    this.#claim = { version: 1, run, machine, pid: process.pid, isShared: false, beats: 0 };
    this.#onLost = onLost;
  }

  /** Resolves once the lock is held. Rejects if another run goes on holding it. */
  async take(onWait: () => void): Promise<void> {
    this.#write();
    while (this.#isBlocked()) {
      // Two programs that have seen each other both step back, and one returns first.
      this.#remove(this.#id);
      onWait();
      await sleep(100 + Math.random() * 200);
      this.#write();
    }
    this.#isHeld = true;
    setInterval(() => this.beat(), BEAT).unref();
  }

  share(): void {
    this.#claim.isShared = true;
    this.beat();
  }

  beat(): void {
    if (!this.#isHeld) return;
    const wasRemoved = !fs.existsSync(this.#file(this.#id, 'json'));
    const wasStopped = this.#isOverdue();
    try {
      this.#write();
    } catch {
      // A full disk is for the tests to report.
    }
    // An install or a test may have removed the claim too, as `git clean` would. But if this process
    // was stopped meanwhile, another run may have come, changed the files and gone.
    const isOfAnotherRun = ({ claim }: { claim: Partial<Claim> }): boolean =>
      claim.run?.id !== this.#claim.run.id;
    if (!wasRemoved || !(wasStopped || this.#others().some(isOfAnotherRun))) return;
    this.release();
    this.#onLost();
  }

  /** Tells whether the lock is still held. A process that was stopped may handle input before its timers fire. */
  confirm(): boolean {
    if (this.#isOverdue()) this.beat();
    return this.#isHeld;
  }

  release(): void {
    this.#isHeld = false;
    this.#remove(this.#id);
    if (fs.readdirSync(this.#folder).length === 0) fs.rmdirSync(this.#folder);
  }

  #isOverdue(): boolean {
    return Date.now() - this.#writtenAt > DEAD_AFTER / 2;
  }

  #isBlocked(): boolean {
    const now = performance.now();
    const blocking = this.#others().filter(({ id, text, claim }) => {
      const seen = this.#sightings.get(id) ?? { text, firstAt: now, changedAt: now };
      if (seen.text !== text) Object.assign(seen, { text, changedAt: now });
      this.#sightings.set(id, seen);
      if (this.#hasEnded(claim) || now - seen.changedAt > DEAD_AFTER) return void this.#remove(id);
      if (claim.run?.id === this.#claim.run.id) return !claim.isShared;
      if (seen.changedAt - seen.firstAt < PATIENCE) return true;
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
      let text: string | undefined;
      try {
        text = fs.readFileSync(this.#file(id, 'json'), 'utf8');
        return { id, text, claim: { ...(JSON.parse(text) as Claim) } };
      } catch {
        return text === undefined ? [] : { id, text, claim: {} };
      }
    });
  }

  #write(isRetry = false): void {
    this.#claim.beats++;
    try {
      fs.mkdirSync(this.#folder, { recursive: true });
      fs.writeFileSync(this.#file(this.#id, 'draft'), JSON.stringify(this.#claim));
      fs.renameSync(this.#file(this.#id, 'draft'), this.#file(this.#id, 'json'));
      this.#writtenAt = Date.now();
    } catch (error) {
      // A run that is leaving may just have removed the empty folder.
      if (isRetry) throw error;
      this.#write(true);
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

/** Names the place in which a pid means one process. Containers on one machine each have their own. */
function thisMachine(): string {
  try {
    const boot = fs.readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim();
    return `${boot} ${fs.readlinkSync('/proc/self/ns/pid')}`;
  } catch {
    return hostname();
  }
}
