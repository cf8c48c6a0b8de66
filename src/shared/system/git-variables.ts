/** Matches the variables that point git at another repository or change how it reads paths. `GIT_CONFIG_…` is left to the user. */
const MISLEADING =
  /^GIT_(DIR|WORK_TREE|INDEX_FILE|PREFIX|COMMON_DIR|OBJECT_DIRECTORY|NAMESPACE|CEILING_DIRECTORIES|DEFAULT_HASH|\w+_PATHSPECS)$/i;

/** Returns an environment in which git uses its working directory's repository, even inside another repository's hook. */
export function gitVariables(): NodeJS.ProcessEnv {
  const kept = Object.entries(process.env).filter(([name]) => !MISLEADING.test(name));
  return { ...Object.fromEntries(kept), GIT_DISCOVERY_ACROSS_FILESYSTEM: '1', LC_ALL: 'C' };
}
