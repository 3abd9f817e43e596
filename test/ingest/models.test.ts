import { Transform } from 'class-transformer';
import { Contains } from 'class-validator';
import { Field, Jobs, Model } from 'tenonjs';
import { ingestJob } from 'tenonjs/etl';
import { bootError, inMemory, start, until } from '../support/apps.js';
import { inbox } from './contracts.js';

@Model({ table: 'members', timestamps: true })
class Member {
  @Field.id() id!: number;
  @Transform(({ value }) => value?.toLowerCase()) @Field.email({ unique: true }) mail!: string;
  @Field.enum(['free', 'paid'], { default: 'free' }) plan!: string;
  @Field.decimal({ scale: 2, min: 0, column: 'credit_limit' }) creditLimit!: string;
  @Field.datetime({ nullable: true }) seen!: Date | null;
  @Contains('-')
  @Field.string({ optional: true, rules: [async (code) => code !== 'no-no' || 'is banned'] })
  code?: string;
  @Field.array(Field.integer(), { optional: true }) marks?: number[];
}

const schema = { columns: undefined, model: 'Member' };
const MEMBERS = `id,Mail,plan,Credit Limit,seen,code,marks
1,A@example.com,,"1,250.5",2026-03-04T10:00:00.123456Z,a-\u2028,"[1, 2]"
2,a@EXAMPLE.com,paid,1,,,
3,nobody,gold,-1,,no-no,[x]
1,b@example.com,paid,many,,ab,
`;

test("a model's types, limits, rules, keys, defaults and transforms are the contract", async () => {
  const box = inbox({ schema }, { 'a.csv': MEMBERS });
  await box.run({ models: [Member] });
  expect(
    await box.accepted('id, mail, plan, credit_limit, epoch_us(seen) % 1000000, code, marks'),
  ).toEqual(['1|a@example.com|free|1250.50|123456|a-\u2028|[1,2]']);
  expect(
    (await box.rejected()).map((row) => row.split('|').at(-1)!.split(', ').sort().join()),
  ).toEqual([
    'unique mail',
    ['code', 'creditLimit', 'mail', 'marks', 'plan'].map((name) => `constraint ${name}`).join(),
    'cast_error creditLimit,constraint code,not_null creditLimit,unique id',
  ]);
  expect(box.read('bad/part-00000.csv')).toMatch(/a@EXAMPLE.com[^]*is banned/);
});

test("a job runs a contract with the app's models, and fails when a file aborts it", async () => {
  const box = inbox({ schema }, { 'a.csv': MEMBERS });
  const outcome = async () => {
    const Ingest = ingestJob({ name: 'members', contract: box.at('contract.yml') });
    const jobs = (
      await start({ components: [Ingest, Member], database: inMemory, jobs: { pollInterval: 25 } })
    ).get(Jobs);
    await expect(jobs.dispatch(Ingest, { payload: { entity: 'things' } })).rejects.toThrow(
      'entity',
    );
    const { id } = await jobs.dispatch(Ingest, { payload: { entities: ['things'] } });
    await until(async () => /succeeded|failed/.test((await jobs.get(id)).state));
    return jobs.get(id);
  };
  expect((await outcome()).result).toMatchObject({
    status: 'rejected',
    results: { accepted_total: 1, rejected_total: 3 },
  });
  box.declare({ policy: { severity: 'abort' } });
  expect(await outcome()).toMatchObject({
    state: 'failed',
    error: expect.stringContaining('report.html'),
  });
});

test("a mistake in a job's contract fails the boot", async () => {
  const box = inbox({ policy: { severity: 'never' } });
  const { problems } = await bootError({
    components: [ingestJob({ name: 'things', contract: box.at('contract.yml') })],
    database: inMemory,
  });
  expect(problems).toMatchObject([
    {
      code: 'TENON_INVALID_CONTRACT',
      message: expect.stringMatching(/contract.yml:\d+: policy.severity is "never"/),
    },
  ]);
});
