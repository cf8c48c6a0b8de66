// The one door to forking. `inside/` runs in the processes that are forked, and the rest in Jest's.
export { Forks } from './forks';
export { checkForKoffi } from './support';
