/** Matches Node's flags that give a program in place of a file, or that start the inspector. */
const LEFT_OUT = /^(-e|-p|-pe|--eval|--print|--(inspect|debug)(-[\w-]+)?)(=|$)/;
/** Matches Node's flags that take the next word as their value, unless that word is a flag. */
const TAKES_VALUE = /^(-e|-p|-pe|--eval|--print|--(inspect|debug)-port|--inspect-publish-uid)$/;

export function flagsForRerun(flags: readonly string[]): string[] {
  return flags.filter((flag, index) => {
    const isValue = !flag.startsWith('-') && TAKES_VALUE.test(flags[index - 1] ?? '');
    return !isValue && !LEFT_OUT.test(flag);
  });
}
