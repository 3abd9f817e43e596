import { createApp, Field, Inject, Model, Singleton, UnitOfWork, unitOfWorkOf } from 'tenonjs';

@Model({ table: 'entries', database: 'audit' })
class Entry {
  @Field.id() id!: number;
}

@Singleton()
class Auditor {
  constructor(@Inject(unitOfWorkOf('audit')) readonly unitOfWork: UnitOfWork) {}
}

await createApp({
  components: [Entry, Auditor],
  database: { url: 'sqlite::memory:' },
  databases: { audit: { url: 'sqlite::memory:', synchronize: true } },
});

import { InjectRepository } from 'tenonjs';
import { Column, Entity, PrimaryGeneratedColumn, type Repository } from 'typeorm';

@Entity()
class Invoice {
  @PrimaryGeneratedColumn() id!: number;
  @Column() number!: string;
}

@Singleton()
class Billing {
  constructor(@InjectRepository(Invoice) readonly invoices: Repository<Invoice>) {}
}

await createApp({
  components: [Billing],
  database: { url: 'sqlite::memory:', synchronize: true, entities: [Invoice] },
});

process.exit(0);
export {};
