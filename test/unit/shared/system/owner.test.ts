import { Owner } from '../../../../src/shared/system/owner';

test('an owner releases the newest thing first, waits for each, and goes on after an error', async () => {
  const [owner, released] = [new Owner(), []];
  owner.own(() => released.push('oldest'));
  owner.own(() => Promise.reject(new Error('stuck')));
  owner.own(() => new Promise(setImmediate).then(() => released.push('newest')));

  await expect(owner.release()).rejects.toThrow('stuck');
  expect(released).toEqual(['newest', 'oldest']);
});
