import { existsSync } from 'node:fs';
import path from 'node:path';
import type { FromAgent, RemoteJob, Setup, ToAgent } from '../../execute/hosts/messages';
import type { Wire } from '../../execute/hosts/wire';
import type { Job } from '../../execute/job';
import { Executors } from '../../run/executors';
import { Run } from '../../run/run';
import { isNonEmpty, mapNonEmpty } from '../../shared/system/lists';
import { applyVariables } from '../../shared/system/variables';
import { Checkout } from './checkout';
import { FactReporter } from './fact-reporter';
import { Projects } from './projects';
import { type AgentContext, JobRelay } from './relay';

/** Runs jobs on a host for Jest's process on another machine, with the same executors as that process would use. */
export class Agent {
  readonly #executors: Executors;
  readonly #projects: Projects;
  readonly #context: AgentContext;
  readonly #relays = new Map<number, JobRelay>();

  private constructor(executors: Executors, projects: Projects, context: AgentContext) {
    this.#executors = executors;
    this.#projects = projects;
    this.#context = context;
  }

  static async open(setup: Setup, wire: Wire<ToAgent, FromAgent>): Promise<Agent> {
    const skew = setup.date - Date.now();
    const checkout = new Checkout(setup);
    const facts = new FactReporter(checkout, setup.checklist, (fact) =>
      wire.send({ type: 'fact', fact }),
    );
    const cwd = path.join(checkout.root, setup.inner);
    if (!setup.inner.startsWith('..') && existsSync(cwd)) process.chdir(cwd);
    applyVariables(process.env, checkout.inwardAll(setup.variables));
    process.execArgv.push(...setup.execArgv);
    const projects = new Projects(setup, checkout);
    await projects.open(setup);
    const { globalConfig, all } = projects;
    if (!isNonEmpty(all)) throw new Error('it was sent no project');
    const own = { host: setup.host, isAgent: true, reportsWhenStopped: true };
    const configs = all.map(({ config }) => config);
    const run = new Run({ globalConfig, configs }, undefined, setup.runId);
    const executors = new Executors(run, { ...checkout.inwardAll(setup.run), ...own }, all);
    const { toSource } = executors;
    return new Agent(executors, projects, { wire, checkout, facts, skew, toSource });
  }

  async take(message: ToAgent): Promise<void> {
    if (message.type === 'job') return this.#run(message.id, message.job);
    if (message.type === 'answer') this.#relays.get(message.id)?.answer(message);
    if (message.type === 'stop') this.#executors.interruption.relay(message.signal);
    if (message.type === 'variables') {
      applyVariables(process.env, this.#context.checkout.inwardAll(message.variables));
      this.#executors.rereadVariables();
    }
    if (message.type !== 'release') return;
    await this.#executors.release(message.isRunOver);
    this.#passOnExitCode();
    if (message.isRunOver) this.#context.wire.send({ type: 'released' });
  }

  async #run(
    id: number,
    { isolates, slot, group, attempt, trial, ...given }: RemoteJob,
  ): Promise<void> {
    const { checkout, facts } = this.#context;
    const { slots, forGroups, forDiscovery } = this.#executors;
    const executor = isolates ? forGroups : forDiscovery;
    const parts = mapNonEmpty(given.parts, (part) => this.#projects.partOf(part));
    const { project } = parts[0].file;
    const job: Job = {
      executor,
      parts,
      attempt,
      trial,
      group: group && { ...group, mark: checkout.inwardMark(group.mark), project, parts },
    };
    const relay = new JobRelay(id, job, this.#context);
    this.#relays.set(id, relay);
    for (const { file } of parts) facts.reportFile(file.path);
    const { death, leaks, spent, idleDeath } = await executor.run(
      job,
      slots.at(slot),
      relay.observer,
    );
    this.#relays.delete(id);
    this.#passOnExitCode();
    relay.send({
      type: 'end',
      id,
      death,
      leakedProcesses: leaks.leakedProcesses,
      spent,
      mayDieIdle: Boolean(idleDeath),
    });
    if (!idleDeath) return;
    const lateDeath = await idleDeath;
    this.#passOnExitCode();
    relay.send({ type: 'idle-death', id, death: lateDeath });
  }

  /** Sends `process.exitCode` to Jest's process. Call this before a file's results are sent, in case the host is then lost. */
  #passOnExitCode(): void {
    if (process.exitCode)
      this.#context.wire.send({ type: 'exit-code', code: Number(process.exitCode) });
  }
}
