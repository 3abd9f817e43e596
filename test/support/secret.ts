export const SECRET = 'a secret for tests only, 0123456789-abcdef';

export const bearer = (token: string) => ({ authorization: `Bearer ${token}` });
