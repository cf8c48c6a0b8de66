import { jestPackage } from './packages';

/** Loads a custom resolver before its first use. Newer Jest 30 requires this step, and older Jest lacks it. */
export async function preloadResolver(file: string): Promise<void> {
  const library = jestPackage('jest-resolve') as {
    preloadResolver?: (file: string) => Promise<void>;
  };
  await library.preloadResolver?.(file);
}
