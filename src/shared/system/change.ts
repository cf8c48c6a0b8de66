// A private part of Jest or Node that is not as expected stops the run. An error alone would not do, since
// it may be thrown in a child, or where a test or Jest would catch it.

let listener: ((message: string) => void) | undefined;

/** Sets the function that stops this process's run. */
export function onChange(stop: (message: string) => void): void {
  listener = stop;
}

export function stopForChange(program: string, what: string): never {
  const message =
    `This version of jest-isolated cannot work with ${program}: ${what}.\n` +
    'Its results could be wrong, so the run was stopped. Upgrade jest-isolated, or go back to an earlier version.';
  listener?.(message);
  throw Object.assign(new Error(message), { stack: `jest-isolated: ${message}` });
}
