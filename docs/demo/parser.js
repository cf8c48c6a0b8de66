const isBuilt = require('node:fs').existsSync(`${__dirname}/parser.node`);
const addon = isBuilt ? require('./parser.node') : { parse: readAddress12 };

exports.parse = function parse(bytes) {
  return addon.parse(bytes);
};

function readAddress12() {
  return new Uint8Array(require('koffi').view(12n, 1))[0];
}
