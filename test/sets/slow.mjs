// The Jest environment of `npm run test:slow`.
import { environmentFor } from './environment.mjs';

export default environmentFor({ isSlow: true });
