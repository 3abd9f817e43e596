import { hashPassword, verifyPassword } from 'tenonjs';

test('a hash is salted, and matches its password in any Unicode normal form', async () => {
  const [hash, again] = await Promise.all([hashPassword('caf\u00e9'), hashPassword('caf\u00e9')]);
  expect(hash).toMatch(/^\$scrypt\$ln=15,r=8,p=3\$/);
  expect(again).not.toBe(hash);
  expect(await verifyPassword('cafe\u0301', hash)).toBe(true);
  expect(await verifyPassword('cafe', hash)).toBe(false);
});

test("a hash of another cost is read: RFC 7914's third test vector", async () => {
  const key = '7023bdcb3afd7348461c06cd81fd38ebfda8fbba904f8e3ea9b543f6545da1f2';
  const encode = (bytes: Buffer) => bytes.toString('base64').replace(/=+$/, '');
  expect(
    await verifyPassword(
      'pleaseletmein',
      `$scrypt$ln=14,r=8,p=1$${encode(Buffer.from('SodiumChloride'))}$${encode(Buffer.from(key, 'hex'))}`,
    ),
  ).toBe(true);
});

test.each([undefined, null, '', 'a', '$scrypt$ln=15,r=8,p=3$$'])(
  'the hash %p matches no password',
  async (hash) => {
    expect(await verifyPassword('a', hash)).toBe(false);
  },
);

test('a password may have 1,024 characters', async () => {
  await expect(hashPassword('a'.repeat(1025))).rejects.toMatchObject({ status: 422 });
});
