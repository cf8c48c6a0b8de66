// The file filter of `npm run test:slow`, since Jest fails a file that is left with no test.
const path = require('node:path');
const SLOW = require('./slow-tests.cjs');

const FILES = Object.keys(SLOW).map((name) => path.join(__dirname, `../e2e/${name}.test.ts`));

module.exports = (paths) => ({ filtered: paths.filter((it) => FILES.includes(it)) });
