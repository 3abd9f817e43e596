import {
  Body,
  ForbiddenError,
  hashPassword,
  InjectRepository,
  Repository,
  RequestContext,
  Resource,
  Route,
  Tokens,
  UnauthorizedError,
  verifyPassword,
  type NewClaims,
} from 'tenonjs';
import { User } from '../users/user.js';
import { Credentials, Registration, Session } from './forms.js';
import { Mailer } from './mailer.js';

const claimsOf = ({ id, staff }: User): NewClaims => ({
  sub: id,
  permissions: staff ? ['stock:write', 'users:manage'] : [],
});

@Resource('/accounts', {
  description:
    'Register, take the activation token from the log, sign in, and press Authorize. The first account is staff.',
  rateLimit: { limit: 30, window: '1m' },
})
export class AccountResource {
  constructor(
    @InjectRepository(User) private readonly users: Repository<User>,
    private readonly tokens: Tokens,
    private readonly mailer: Mailer,
  ) {}

  @Route.post('/register', { returns: User, status: 201, errors: [409] })
  async register(
    @Body() { email, name, password }: Registration,
    context: RequestContext,
  ): Promise<User> {
    const user = await this.users.create({
      email,
      name,
      passwordHash: await hashPassword(password),
    });
    context.afterResponse(
      () => this.tokens.sign({ sub: user.id }, { purpose: 'activation', lifetime: '1d' }),
      (token: string) => this.mailer.sendActivation(email, token),
    );
    return user;
  }

  @Route.post('/activate', { returns: User, errors: [401] })
  async activate(@Body('token') token: string): Promise<User> {
    const { sub } = await this.tokens.verify(token, { purpose: 'activation' });
    const [first] = await this.users.list({ limit: 1 });
    return this.users.update(sub, { active: true, staff: first?.id === Number(sub) });
  }

  @Route.post('/sign-in', { returns: Session, errors: [401, 403] })
  async signIn(@Body() { email, password }: Credentials): Promise<Session> {
    const user = await this.users.findBy({ email });
    if (!(await verifyPassword(password, user?.passwordHash)) || !user) {
      throw new UnauthorizedError('The email or the password is wrong.');
    }
    if (!user.active) {
      throw new ForbiddenError('The account is not active yet.', { code: 'NOT_ACTIVE' });
    }
    return this.tokens.issue(claimsOf(user));
  }

  @Route.post('/refresh', { returns: Session, errors: [401] })
  refresh(@Body('refreshToken') token: string): Promise<Session> {
    return this.tokens.refresh(token, async ({ sub }) => claimsOf(await this.users.get(sub)));
  }

  @Route.post('/sign-out', { status: 204, errors: [401] })
  signOut(@Body('refreshToken') token: string): Promise<void> {
    return this.tokens.revoke(token);
  }
}
