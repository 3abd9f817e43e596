import { InjectRepository, Param, Repository, Resource, Route } from 'tenonjs';
import { Profile, User } from './user.js';
import { Viewer } from './viewer.js';

const returns = { profile: Profile };
type Answer = Promise<{ profile: Profile }>;

@Resource('/profiles/:username', { auth: true })
export class ProfileResource {
  constructor(
    @InjectRepository(User) private readonly users: Repository<User>,
    private readonly viewer: Viewer,
  ) {}

  @Route.get({ returns, auth: 'optional' })
  async show(@Param('username') username: string): Answer {
    const user = await this.users.getBy({ username });
    return { profile: (await this.viewer.profiles([user.id]))(user) };
  }

  @Route.post('/follow', { returns })
  async follow(@Param('username') username: string): Answer {
    const { id } = await this.users.getBy({ username });
    await this.users.link(id, 'followers', [this.viewer.id]);
    return this.show(username);
  }

  @Route.delete('/follow', { returns })
  async unfollow(@Param('username') username: string): Answer {
    const { id } = await this.users.getBy({ username });
    await this.users.unlink(id, 'followers', [this.viewer.id]);
    return this.show(username);
  }
}
