import { Resource } from 'tenonjs';
import { User } from './user.js';

@Resource('/users', { model: User, crud: true, description: 'The customers.' })
export class UserResource {}
