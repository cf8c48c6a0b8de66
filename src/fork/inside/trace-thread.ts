// `--trace-sigint` gives the line of a hang. It needs a thread, which a fork must start again.
import { closeSync, openSync, readSync } from 'node:fs';
import { addressOf, bind, wordsAt } from '../libc';

const pthreadCreate = bind('int pthread_create(uintptr_t, uintptr_t, uintptr_t, uintptr_t)');
const RUN = addressOf('_ZN4node20SigintWatchdogHelper17RunSigintWatchdogEPv');
const HELPER = addressOf('_ZN4node20SigintWatchdogHelper8instanceE');
const HELPER_WORDS = 20;

/** Node joins the thread before it dies of the signal, so the new one must take the old one's place. */
const field = findThreadField();

/** Returns whether the system had a thread to give. */
export function restartTraceThread(): boolean {
  return pthreadCreate(field, 0, RUN, 0) === 0;
}

/** A pthread_t is the address of a block that starts with its own address. Reading through /proc cannot crash. */
function findThreadField(): bigint {
  const memory = openSync('/proc/self/mem', 'r');
  const isThread = (word: bigint): boolean => {
    const pointee = new BigUint64Array(1);
    try {
      return readSync(memory, pointee, 0, 8, word) === 8 && pointee[0] === word;
    } catch {
      return false;
    }
  };
  const place = wordsAt(HELPER, HELPER_WORDS).findIndex(isThread);
  closeSync(memory);
  if (place === -1) throw new Error("Node's thread for SIGINT was not found");
  return HELPER + BigInt(place * 8);
}
