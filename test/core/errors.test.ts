import { HttpError } from 'tenonjs';

test.each([200, 399, 600, 404.5])('an HttpError cannot have the status %d', (status) => {
  expect(() => new HttpError(status)).toThrow(`needs a status from 400 to 599, not ${status}`);
});

test('an HttpError with an unregistered status gets a general title and code', () => {
  expect(new HttpError(499)).toMatchObject({ status: 499, message: 'Error', code: 'ERROR' });
});
