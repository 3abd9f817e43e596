import { ForbiddenError, InjectRepository, Repository, RequestContext, Scoped } from 'tenonjs';
import { User, type Profile } from './user.js';

/** Whoever is making the request, signed in or not. */
@Scoped()
export class Viewer {
  constructor(
    private readonly request: RequestContext,
    @InjectRepository(User) private readonly users: Repository<User>,
  ) {}

  /** No row has the id 0, so a visitor follows and owns nothing. */
  get id(): number {
    return Number(this.request.user?.sub ?? 0);
  }

  mustOwn<T extends { authorId: number }>(work: T): T {
    if (work.authorId === this.id) return work;
    throw new ForbiddenError('Only its author may change it.');
  }

  /** Gives the profiles of these users as the viewer sees them, with one query for them all. */
  async profiles(ids: number[]): Promise<(user: User) => Profile> {
    const followed = await this.users.list({
      where: { id: { in: ids }, followers: { id: this.id } },
    });
    return ({ id, username, bio, image }) => ({
      username,
      bio,
      image,
      following: followed.some((user) => user.id === id),
    });
  }
}
