import fs from 'node:fs';

export default function tearDown() {
  fs.rmSync(process.env.TEST_PROJECTS, { recursive: true, force: true, maxRetries: 5 });
}
