/** These variables change git's repository or how git reads patterns. `GIT_CONFIG_…` must not be listed. */
const MISLEADING =
  /^GIT_(DIR|WORK_TREE|INDEX_FILE|PREFIX|COMMON_DIR|OBJECT_DIRECTORY|NAMESPACE|CEILING_DIRECTORIES|DEFAULT_HASH|\w+_PATHSPECS)$/i;

/** The environment in which git answers for its working directory, even under another repository's hook. */
export function gitVariables(): NodeJS.ProcessEnv {
  const kept = Object.entries(process.env).filter(([name]) => !MISLEADING.test(name));
  return { ...Object.fromEntries(kept), GIT_DISCOVERY_ACROSS_FILESYSTEM: '1', LC_ALL: 'C' };
}
