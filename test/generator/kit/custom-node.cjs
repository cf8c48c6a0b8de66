module.exports = require('./environments.cjs').extend(require('jest-environment-node'));
