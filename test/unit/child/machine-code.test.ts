import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { MACHINE_CODE } from '../../../src/child/crash/machine-code';
import { needs } from '../../support/system';

needs('the crash handler')('the bytes of the crash handler are those of its source', () => {
  const cwd = fs.mkdtempSync(path.join(os.tmpdir(), 'handler-'));
  try {
    const source = path.join(__dirname, '../../../src/child/crash/handler.s');
    execFileSync('cc', ['-c', '-o', 'handler.o', source], { cwd });
    execFileSync('objcopy', ['-O', 'binary', '-j', '.text', 'handler.o', 'handler.bin'], { cwd });

    expect(MACHINE_CODE).toBe(fs.readFileSync(path.join(cwd, 'handler.bin'), 'hex'));
  } finally {
    fs.rmSync(cwd, { recursive: true });
  }
});
