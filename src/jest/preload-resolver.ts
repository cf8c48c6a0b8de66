import { jestPackage } from './packages';

/** Loads a custom resolver ahead of its first use. Only newer Jest 30 can do so, and there it is needed. */
export async function preloadResolver(file: string): Promise<void> {
  const library = jestPackage('jest-resolve') as {
    preloadResolver?: (file: string) => Promise<void>;
  };
  await library.preloadResolver?.(file);
}
