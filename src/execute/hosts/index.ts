// The rest of src/ imports from hosts/ only through this file. The code that runs on a host is in host/.
export { Hosts } from './hosts';
export { countSlots } from './slots';
export { startLimitOf } from './context';
