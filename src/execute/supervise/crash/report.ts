import { constants } from 'node:os';
import { type Crash, type Fault, HEADINGS } from '../../../shared/protocol/crash';
import type { Frame } from '../../../shared/protocol/events';
import { parseDump } from '../../../shared/protocol/node-dump';
import { nameFrames, parsePlace, type Place } from './frames';

/** The `si_code` with which Linux reports a fault without its address, as for a pointer outside the address space. */
const SI_KERNEL = 128;
const SA_SIGINFO = 0x4;
/** The bits in a page fault's flags for a write and for the fetch of an instruction. */
const [WRITE, FETCH] = [0x2, 0x10];
/** A fault within this many bytes of the stack pointer counts as a stack overflow. */
const NEAR = 64 * 1024;

/** Parses the crash handler's report. Returns `undefined` unless the process died by the signal in the report. */
export function readCrashReport(
  report: string,
  deathSignal: string,
  addons: string[],
): { crash: Crash; frames: Frame[] } | undefined {
  const linesUnder = (heading: string): string[] =>
    report.split(`\n${heading}\n`)[1]?.split('\n\n')[0]?.split('\n') ?? [];
  const wordsUnder = (heading: string): string[] => linesUnder(heading)[0]?.split(' ') ?? [];
  const placesUnder = (heading: string): Place[] =>
    linesUnder(heading).flatMap((line) => parsePlace(line, addons) ?? []);

  const [signal, code = 0, pid, thread] = wordsUnder(HEADINGS.signal).map(Number);
  if (signal !== constants.signals[deathSignal as NodeJS.Signals]) return undefined;
  const details = wordsUnder(HEADINGS.fault).filter((word) => /^0x[\da-f]+$/.test(word));
  // The fault's details are valid only under SA_SIGINFO, which a library may drop as it restores the crash handler.
  const hasInfo = details.length === 4 && Number(details[0]) & SA_SIGINFO;
  const fault = hasInfo ? findFault(deathSignal, code, pid, details.slice(1)) : undefined;
  // A signal from another process gets no stack, since the code that it interrupts is not at fault.
  if (fault?.kind === 'sent') return { crash: { addons, fault, frames: [] }, frames: [] };

  const [instruction] = placesUnder(HEADINGS.instruction);
  const backtrace = placesUnder(HEADINGS.backtrace);
  // The backtrace starts with the frames of the crash handler itself, which are dropped.
  const start = backtrace.findIndex(({ address }) => address === instruction?.address);
  const callers = start === -1 ? [] : backtrace.slice(start + 1);
  const frames =
    fault?.kind === 'jump'
      ? nameFrames(undefined, placesUnder(HEADINGS.topOfStack))
      : nameFrames(instruction, callers);
  return {
    crash: { addons, fault, frames, isOnOtherThread: thread !== pid },
    frames: parseDump(report),
  };
}

function findFault(
  signal: string,
  code: number,
  pid: number | undefined,
  [address = '', stackPointer, flags]: string[],
): Fault {
  // For a signal that a process has sent, the low 32 bits of `si_addr` hold the sender's pid.
  if (code <= 0)
    return { kind: Number(BigInt.asUintN(32, BigInt(address))) === pid ? 'raised' : 'sent' };
  if (signal !== 'SIGSEGV' && signal !== 'SIGBUS') return { kind: 'instruction' };
  if (code === SI_KERNEL) return { kind: 'bad-address' };
  if (Number(flags) & FETCH) return { kind: 'jump', address };
  if (signal === 'SIGSEGV' && Math.abs(Number(address) - Number(stackPointer)) < NEAR)
    return { kind: 'stack-overflow' };
  return { kind: Number(flags) & WRITE ? 'write' : 'read', address };
}
