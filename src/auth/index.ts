export { authModule } from './auth-module.js';
export { Guards } from './guards.js';
export { hashPassword, verifyPassword } from './passwords.js';
export { CurrentUser } from './route-auth.js';
export { ALGORITHMS, type AuthSettings } from './settings.js';
export { Tokens, type NewClaims, type TokenPair } from './tokens.js';
export { STAND_IN_SECRET } from './keys.js';
