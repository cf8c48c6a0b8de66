// The file filter of `npm run test:slow`, since Jest fails a file that is left with no test.
const fs = require('node:fs');

const hasSlowTests = (file) => /\[slow\]|support\/slow'/.test(fs.readFileSync(file, 'utf8'));

module.exports = (paths) => ({ filtered: paths.filter(hasSlowTests) });
