import fc from 'fast-check';
import { Decoder, encode } from '../../../../src/shared/protocol/framing';

const messages = fc.array(
  fc.record({ text: fc.string({ unit: 'binary' }), value: fc.jsonValue() }),
);
const cuts = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });
const throughJson = (value) => JSON.parse(JSON.stringify(value));

/** Feeds bytes in pieces through one buffer, which is overwritten each time as a blocking reader's is. */
function decode(bytes, sizes) {
  const decoder = new Decoder();
  const buffer = Buffer.alloc(40);
  const decoded = [];
  for (let start = 0, turn = 0; start < bytes.length; turn++) {
    const length = bytes.copy(buffer, 0, start, start + sizes[turn % sizes.length]);
    decoded.push(...decoder.push(buffer.subarray(0, length)));
    start += length;
  }
  return decoded;
}

test('gives exactly the whole messages, however the bytes are cut and wherever they stop', () => {
  const property = fc.property(messages, cuts, fc.nat(), (sent, sizes, stop) => {
    const records = sent.map(encode);
    const bytes = Buffer.concat(records);
    for (const end of [bytes.length, stop % (bytes.length + 1)]) {
      let offset = 0;
      const whole = sent.filter((_, index) => (offset += records[index].length) <= end);
      expect(decode(bytes.subarray(0, end), sizes)).toEqual(throughJson(whole));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('loses no message to stray bytes or to a record that was cut off before it', () => {
  const noise = fc.uint8Array().map((bytes) => Buffer.from(bytes.filter((byte) => byte !== 0x1e)));
  const property = fc.property(messages, cuts, noise, (sent, sizes, stray) => {
    const cutOff = encode({ type: 'test-end' }).subarray(0, 9);
    const bytes = Buffer.concat(sent.flatMap((message) => [stray, cutOff, encode(message)]));
    expect(decode(bytes, sizes)).toEqual(throughJson(sent));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
