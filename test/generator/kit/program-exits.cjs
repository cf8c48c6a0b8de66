// In plain Node, this program's crash handler ends it with code 70.
process.once('unhandledRejection', () => process.exit(70));
Promise.reject(new Error('The program has no database.'));
