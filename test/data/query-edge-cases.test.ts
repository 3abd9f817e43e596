import { Field } from 'tenonjs';
import { DataSource } from 'typeorm';
import { onEachDatabase } from '../support/databases.js';
import { notes } from '../support/migrations.js';

const Note = notes({
  size: Field.integer({ nullable: true }),
  price: Field.decimal({ precision: 6, default: '1.50' }),
  big: Field.bigint({ default: '9007199254740993' }),
});

onEachDatabase(({ open }) => {
  async function filled() {
    const server = await open({ components: [Note] });
    const rows = server.rowsOf(Note);
    await rows.createMany([{ size: 1 }, { size: 2, price: '10.00' }, { size: null }]);
    return { ...server, rows };
  }

  test('null, a number for a decimal, and a value of the wrong type match the right rows', async () => {
    const { rows } = await filled();
    expect(await rows.count({ size: null })).toBe(1);
    expect(await rows.count({ size: { ne: null } })).toBe(2);
    expect(await rows.count({ price: { gt: 2 } })).toBe(1);
    expect(await rows.count({ size: 'many' })).toBe(0);
    expect(await rows.count({ size: { ne: 'many' } })).toBe(3);
  });

  test('an update with no changes resolves to the number of matching rows', async () => {
    const { rows } = await filled();
    expect(await rows.updateMany({ size: { gte: 1 } }, {})).toBe(2);
  });

  test('a required field cannot be left out or set to null', async () => {
    const { rows } = await filled();
    await expect(rows.create({})).rejects.toMatchObject({
      errors: [{ field: 'size', code: 'required' }],
    });
    await expect(rows.update(1, { price: null })).rejects.toMatchObject({
      errors: [{ field: 'price', code: 'null' }],
    });
  });

  test("a builder's page has exact bigints, is empty past the end, and can skip the count", async () => {
    const { rows } = await filled();
    const builder = rows.createQueryBuilder();
    expect((await rows.paginate(builder)).data[0].big).toBe('9007199254740993');
    expect(await rows.paginate(builder, { page: 9, count: false })).toMatchObject({
      data: [],
      meta: { count: null },
    });
  });

  test("a TypeORM runner's commit inside a transaction is undone with that transaction", async () => {
    const { rows, app, work } = await filled();
    const outer = work.run(async () => {
      const runner = app.get(DataSource).createQueryRunner();
      await runner.startTransaction();
      await rows.create({ size: 4 });
      await runner.commitTransaction();
      expect(await rows.count()).toBe(4);
      throw new Error('undone');
    });
    await expect(outer).rejects.toThrow('undone');
    expect(await rows.count()).toBe(3);
  });
});
