// The Jest environment of `npm test`.
import { environmentFor } from './environment.mjs';

export default environmentFor({ isSlow: false });
