import { Resource } from 'tenonjs';
import { User } from './user.js';

@Resource('/users', {
  model: User,
  description: 'The customers. Each sees only their own account, and staff see all.',
  auth: true,
  crud: {
    operations: ['list', 'get', 'patch'],
    scope: ({ user }) => (user?.permissions.includes('users:manage') ? {} : { id: user?.sub }),
  },
})
export class UserResource {}
