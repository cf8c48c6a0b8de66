// This is the entry file of the control thread, which answers the parent while a test blocks the main thread.
import type * as Inspector from 'node:inspector';
import { Socket } from 'node:net';
import { parentPort } from 'node:worker_threads';
import { CONTROL_FD, type ControlRequest } from '../../shared/protocol/control';
import type { Frame } from '../../shared/protocol/events';
import { Decoder, encode } from '../../shared/protocol/framing';

const pipe = new Socket({ fd: CONTROL_FD }).on('error', () => {});
const decoder = new Decoder<ControlRequest>();

pipe.on('data', (chunk: Buffer) => {
  for (const request of decoder.push(chunk)) {
    if (request.type === 'signal') parentPort?.postMessage(request.signal);
    else trace((frames) => pipe.write(encode(frames)));
  }
});

/** Reads the stack of a blocked main thread, through an inspector session between threads, which opens no port. */
function trace(answer: (frames: Frame[]) => void): void {
  if (!process.features.inspector) return answer([]);
  const session = new (module.require('node:inspector') as typeof Inspector).Session();
  session.connectToMainThread();
  const expression = `(${String(readStack)})()`;
  session.post('Runtime.evaluate', { expression, returnByValue: true }, (error, outcome) =>
    answer(error ? [] : ((outcome.result.value as Frame[] | undefined) ?? [])),
  );
}

/** Reads the main thread's stack. The function's source is evaluated in that thread, so it must use no outer variable. */
function readStack(): Frame[] {
  const { prepareStackTrace, stackTraceLimit } = Error as {
    prepareStackTrace?: unknown;
    stackTraceLimit: number;
  };
  const holder = { stack: [] as NodeJS.CallSite[] };
  try {
    Object.assign(Error, {
      prepareStackTrace: (_: Error, sites: unknown) => sites,
      stackTraceLimit: 12,
    });
    Error.captureStackTrace(holder);
    return holder.stack
      .filter((site) => site.getFileName())
      .map((site) => ({
        file: site.getFileName() as string,
        line: site.getLineNumber() ?? 1,
        column: site.getColumnNumber() ?? 1,
        name: site.getFunctionName() ?? undefined,
      }));
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  }
}
