// Other folders reach hosts only through this file. `../agent/` is the other end of `messages.ts`.
export { Hosts } from './hosts';
export { countSlots } from './slots';
export { startLimitOf } from './context';
