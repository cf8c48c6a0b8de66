// Other folders reach forking only through this file. `inside/` runs in templates and forks, and the rest in Jest's process.
export { Forks } from './forks';
export { checkForKoffi } from './support';
