// Makes the custom environments. Each shows the test file the context that Jest has given it.

/** With `isEager`, the environment reads its context at once, so no two files can share it. */
exports.extend = ({ TestEnvironment }, isEager) =>
  class extends TestEnvironment {
    constructor(config, context) {
      super(config, context);
      const kept = isEager ? { ...context } : context;
      this.global.contextOfEnvironment = () => kept;
    }
  };
