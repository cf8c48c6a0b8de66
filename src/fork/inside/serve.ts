import { channel, receive } from '../../child/process/channel';
import { CHANNEL_FD } from '../../protocol/framing';
import { close, receiveSockets } from '../descriptors';
import { bind, retryOnInterrupt, type Word } from '../../system/libc';
import type { ForkRequest } from '../messages';
import { emptyNodesPools, forgetRandomness } from './random';
import { quietThreads, restartThreads } from './nodes-threads';

export const exitAtOnce = bind<never>('void _exit(int)');
const getpid = bind('int getpid()');
const getppid = bind('int getppid()');
const setsid = bind('int setsid()');
const prctl = bind('int prctl(int, unsigned long)');
const dup3 = bind('int dup3(int, int, int)');
const fcntl = bind('int fcntl(int, int, int)');
const waitpid = bind('int waitpid(int, void *, int)');
const defaultLoop = bind<Word>('uintptr_t uv_default_loop()');
const forkLoop = bind('int uv_loop_fork(uintptr_t)');

const [PR_SET_PDEATHSIG, SIGKILL, O_CLOEXEC] = [1, 9, 0x80000];
const [F_GETFL, F_SETFL] = [3, 4];

/** Forks this process whenever the parent asks. The function returns in each fork, and never in the template. */
export function serveForks(
  fork: () => void,
  afterFork: () => void,
): ForkRequest & { pid: number; ppid: number } {
  const ppid = getpid();
  const status = new Int32Array(1);
  for (;;) {
    const sockets = receiveSockets(CHANNEL_FD) ?? exitAtOnce(0);
    forgetRandomness();
    quietThreads();
    fork();
    const pid = getpid();
    if (pid !== ppid) {
      becomeFork(pid, ppid, sockets);
      emptyNodesPools();
      return { ...receive<ForkRequest>(), pid, ppid };
    }
    for (const fd of sockets) close(fd);
    const hasForked = retryOnInterrupt(() => waitpid(-1, status, 0)) !== -1;
    channel.emit({ type: 'fork-end', status: hasForked ? status[0] : undefined });
    afterFork();
  }
}

function becomeFork(pid: number, ppid: number, sockets: number[]): void {
  setsid();
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  // A fork that exits before its `fork-start` event fails nothing, and its job is spawned instead.
  if (getppid() !== ppid || forkLoop(defaultLoop()) !== 0 || !restartThreads()) exitAtOnce(1);
  channel.emit({ type: 'fork-start', pid });
  for (const [place, fd] of sockets.entries()) {
    // Each socket takes on the mode of the one that it replaces, since the template's streams rely on that mode.
    fcntl(fd, F_SETFL, fcntl(place, F_GETFL, 0));
    // The fork's stdin, stdout, stderr and channel are close-on-exec, like the descriptors that Node inherits.
    dup3(fd, place, O_CLOEXEC);
    close(fd);
  }
}
