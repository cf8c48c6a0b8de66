// The door to running on other machines. `../agent/` is the other end of `messages.ts`.
export { Hosts } from './hosts';
export { countSlots } from './slots';
export { startLimitOf } from './surroundings';
