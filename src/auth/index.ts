// Authentication and authorisation: JWTs, refresh sessions, password hashes, and the checks that
// protect a route. It may use layers 1 to 4 and other features.

export { authModule } from './auth-module.js';
export { Guards } from './guards.js';
export { hashPassword, verifyPassword } from './passwords.js';
export { CurrentUser } from './route-auth.js';
export { ALGORITHMS, type AuthSettings } from './settings.js';
export { Tokens, type NewClaims, type TokenPair } from './tokens.js';
export { RANDOM_SECRET_VARIABLE } from './keys.js';
