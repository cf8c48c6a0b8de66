// Runs a Node script with few variables, as `env -i` does, for Windows, which has no such command.
// Usage: node bare-env.cjs [NAME=value]... <script> [arguments]. An empty value stands for the pid.
const words = process.argv.slice(2);
for (const name of Object.keys(process.env))
  if (!/^(PATH|SystemRoot|TEMP|TMP|ComSpec|USERPROFILE)$/i.test(name)) delete process.env[name];
while (/^\w+=/.test(words[0])) {
  const [name, value] = words.shift().split('=');
  process.env[name] = value || process.pid;
}
process.argv.splice(1, Infinity, ...words);
require(words[0]);
