import type { ForkRequest } from '../../shared/protocol/fork';
import { CHANNEL_FD } from '../../shared/protocol/framing';
import { close, receiveSockets } from '../../shared/system/descriptors';
import { bind, retryOnInterrupt, type Word } from '../../shared/system/libc';
import { channel, receive } from '../process/channel';
import { quietThreads, restartThreads } from './nodes-threads';
import { emptyNodesPools, forgetRandomness } from './random';

export const exitAtOnce = bind<never>('void _exit(int)');
const getpid = bind('int getpid()');
const getppid = bind('int getppid()');
const setsid = bind('int setsid()');
const prctl = bind('int prctl(int, unsigned long)');
const dup3 = bind('int dup3(int, int, int)');
const fcntl = bind('int fcntl(int, int, int)');
const waitpid = bind('int waitpid(int, void *, int)');
const pipe2 = bind('int pipe2(void *, int)');
const read = bind('long read(int, void *, size_t)');
const write = bind('long write(int, void *, size_t)');
const defaultLoop = bind<Word>('uintptr_t uv_default_loop()');
const forkLoop = bind('int uv_loop_fork(uintptr_t)');

const [PR_SET_PDEATHSIG, SIGKILL, O_CLOEXEC] = [1, 9, 0x80000];
const [F_GETFL, F_SETFL] = [3, 4];

/**
 * Makes a fork for each request of the parent. The function returns in each fork, and never in the template.
 * Each fork is made while the one before it runs, and then waits for its request, so that no job waits for `fork`.
 */
export function serveForks(
  fork: () => void,
  afterFork: () => void,
): ForkRequest & { pid: number; ppid: number } {
  const ppid = getpid();
  // A fork writes its pid to a pipe when it has got its request.
  const [pipe, started, status] = [new Int32Array(2), new Int32Array(1), new Int32Array(1)];
  for (;;) {
    const hasPipe = pipe2(pipe, O_CLOEXEC) === 0;
    const [reader = -1, writer = -1] = hasPipe ? pipe : [];
    forgetRandomness();
    quietThreads();
    if (hasPipe) fork();
    const pid = getpid();
    if (pid !== ppid) {
      close(reader);
      becomeFork(pid, ppid, writer);
      return { ...receive<ForkRequest>(), pid, ppid };
    }
    close(writer);
    afterFork();
    const [running] = started;
    if (running && retryOnInterrupt(() => waitpid(running, status, 0)) !== -1)
      channel.emit({ type: 'fork-end', status: status[0] as number });
    // No pid comes if the system has refused the fork, the fork has died or the parent has closed the channel.
    if (retryOnInterrupt(() => read(reader, started, 4)) !== 4) {
      waitpid(-1, status, 0);
      exitAtOnce(0);
    }
    close(reader);
  }
}

function becomeFork(pid: number, ppid: number, toTemplate: number): void {
  setsid();
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  // A fork that exits before its `fork-start` event fails nothing, and its job is spawned instead.
  if (getppid() !== ppid || forkLoop(defaultLoop()) !== 0 || !restartThreads()) exitAtOnce(1);
  emptyNodesPools();
  const sockets = receiveSockets(CHANNEL_FD) ?? exitAtOnce(0);
  channel.emit({ type: 'fork-start', pid });
  write(toTemplate, Int32Array.of(pid), 4);
  close(toTemplate);
  for (const [place, fd] of sockets.entries()) {
    // Each socket takes on the mode of the one that it replaces, since the template's streams rely on that mode.
    fcntl(fd, F_SETFL, fcntl(place, F_GETFL, 0));
    // The fork's stdin, stdout, stderr and channel are close-on-exec, like the descriptors that Node inherits.
    dup3(fd, place, O_CLOEXEC);
    close(fd);
  }
}
