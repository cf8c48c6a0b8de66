export { forMerge } from './shards';
