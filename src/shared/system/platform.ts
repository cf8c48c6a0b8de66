export const IS_WINDOWS = process.platform === 'win32';

/** The longest delay that Node's timers take. A timer with a longer delay fires at once. */
export const LONGEST_TIMER = 2 ** 31 - 1;
