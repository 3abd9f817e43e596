import {
  Body,
  CurrentUser,
  hashPassword,
  InjectRepository,
  Repository,
  Resource,
  Route,
  Tokens,
  UnauthorizedError,
  verifyPassword,
} from 'tenonjs';
import { Account, Login, NewUser, User, UserChanges } from './user.js';

const returns = { user: Account };
type Answer = Promise<{ user: Account }>;

@Resource('/')
export class UserResource {
  constructor(
    @InjectRepository(User) private readonly users: Repository<User>,
    private readonly tokens: Tokens,
  ) {}

  @Route.post('/users', { returns, status: 201 })
  async register(@Body('user') { username, email, password }: NewUser): Answer {
    return this.#signIn(
      await this.users.create({ username, email, password: await hashPassword(password) }),
    );
  }

  @Route.post('/users/login', { returns, errors: [401] })
  async login(@Body('user') { email, password }: Login): Answer {
    const user = await this.users.findBy({ email });
    if ((await verifyPassword(password, user?.password)) && user) return this.#signIn(user);
    throw new UnauthorizedError('email or password is wrong');
  }

  @Route.get('/user', { returns, auth: true })
  async current(@CurrentUser('sub') id: string): Answer {
    return this.#signIn(await this.users.get(id));
  }

  @Route.put('/user', { returns, auth: true })
  async update(@CurrentUser('sub') id: string, @Body('user') changes: UserChanges): Answer {
    changes.password &&= await hashPassword(changes.password);
    return this.#signIn(await this.users.update(id, changes));
  }

  async #signIn(user: User): Answer {
    return { user: { ...user, token: await this.tokens.sign({ sub: user.id }) } };
  }
}
