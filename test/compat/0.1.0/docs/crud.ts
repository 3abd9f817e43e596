import { createApp, Field, Model, RequestContext, Resource, UnauthorizedError } from 'tenonjs';

@Model({ table: 'lists' })
class List {
  @Field.id() id!: number;
  @Field.string({ readOnly: true, index: true }) team!: string;
  @Field.string() name!: string;
  @Field.toMany(() => Task) tasks?: Task[];
}

@Model({ table: 'tasks' })
class Task {
  @Field.id() id!: number;
  @Field.integer({ references: () => List, onDelete: 'cascade' }) listId!: number;
  @Field.string() text!: string;
}

function ofTeam({ headers }: RequestContext): object {
  if (!headers['x-team']) throw new UnauthorizedError();
  return { team: headers['x-team'] };
}

@Resource('/lists', {
  model: List,
  crud: { scope: ofTeam, operations: { replace: false }, profiles: { full: ['tasks'] } },
})
class ListResource {}

@Resource('/lists/:listId/tasks', { model: Task, crud: { bulk: true, paginate: 'cursor' } })
class TaskResource {}

await createApp({
  components: [ListResource, TaskResource],
  database: { url: 'sqlite::memory:', synchronize: true },
});

process.exit(0);
export {};
