import { Expose } from 'class-transformer';
import { Field, Input, Invoker, Job, Jobs, Model, UseCase } from 'tenonjs';
import { createTestApp } from 'tenonjs/testing';
import { afterTest } from '../support/apps.js';

@Model({ table: 'users', timestamps: true })
class User {
  @Field.id() id!: number;
  @Field.string({ readOnly: true, default: 'free' }) plan!: string;
  @Field.string({ writeOnly: true, default: 'none' }) token!: string;
  @Expose({ name: 'full_name' }) @Field.string({ default: 'nobody' }) name!: string;
  @Field.version() version!: number;
  @Field.computed(Field.string(), ({ plan }: User) => plan.toUpperCase()) label!: string;
}

async function appWith(shape: any) {
  const seen: any[] = [];
  @Job()
  class Later {
    execute(@Input(shape) input: unknown) {
      seen.push(input);
    }
  }
  @UseCase()
  class Now {
    execute(@Input(shape) input: unknown) {
      return input as any;
    }
  }
  const app = await createTestApp({ components: [User, Later, Now] });
  afterTest(() => app.close());
  const user = await app.repository(User).create({ plan: 'paid', token: 'secret', name: 'Acme' });
  const throughJob = async (payload: unknown) => {
    await app.get(Jobs).dispatch(Later, { payload });
    await app.runJobs();
    return seen.pop();
  };
  return { user, throughJob, invoke: (input: unknown) => app.get(Invoker).invoke(Now, { input }) };
}

test("a row arrives whole as a job's payload, also inside another value", async () => {
  const alone = await appWith(User);
  expect(await alone.throughJob(alone.user)).toEqual({ ...alone.user, token: 'secret' });
  const { user, throughJob } = await appWith({ users: [User] });
  expect(await throughJob({ users: [user] })).toEqual({ users: [{ ...user, token: 'secret' }] });
});

test("the invoker drops read-only fields, since even an instance may hold a client's values", async () => {
  const { invoke } = await appWith(User);
  expect(await invoke(Object.assign(new User(), { id: 5, plan: 'paid' }))).toEqual({
    plan: 'free',
    token: 'none',
    name: 'nobody',
    label: 'FREE',
  });
});
