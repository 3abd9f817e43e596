import { HttpError, NotFoundError } from 'tenonjs';

const missing = new NotFoundError('There is no such book.');
const declined = new HttpError(402, 'The card was declined.', { code: 'CARD_DECLINED' });

import { Catches, type ErrorHandler } from 'tenonjs';

class CardDeclined extends Error {}

@Catches(CardDeclined)
class DeclinedHandler implements ErrorHandler<CardDeclined> {
  handle(error: CardDeclined): HttpError {
    return new HttpError(402, error.message);
  }
}

import { createApp, Field, Model } from 'tenonjs';

@Model()
class ApiError {
  @Field.string() error!: string;
}

await createApp({
  errorFormat: {
    schema: ApiError,
    statuses: { 400: 422 },
    body: (problem) => ({ error: problem.detail }),
  },
});

process.exit(0);
export {};
