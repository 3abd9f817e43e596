import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { TenonError } from '../../../core/index.js';
import type { Channel } from './channel.js';
import type { Answer, Method } from './protocol.js';

/** gRPC gives this status to a connection that has dropped, or cannot be made. */
const UNAVAILABLE = 14;
const RETRY_DELAYS_MS = [100, 500, 1000, 2000, 4000, 8000, 15_000];
const RELEASE_TIMEOUT_MS = 10_000;

function detailsOf(error: unknown): string {
  return (error as { details?: string }).details ?? '';
}

/** A proxy that ends a long stream resets it, and gRPC gives that the status of a server's own errors. */
const isDropped = (error: unknown): boolean =>
  (error as { code?: unknown }).code === UNAVAILABLE ||
  /RST_STREAM|INVALID_CURSOR\.DISCONNECTED/.test(detailsOf(error));

/** One session on a Spark Connect server. Its calls outlive a dropped connection, and fail if the server has lost the session. */
export class ServerSession {
  readonly id = randomUUID();
  /** The server's own id for the session, once the server has answered. */
  #serverSession: string | undefined;

  constructor(
    private readonly channel: Channel,
    private readonly signal: AbortSignal,
  ) {}

  /** Makes a call that runs no query, and so can be repeated after a dropped connection. */
  async call(method: Method, request: object): Promise<Answer[]> {
    for (let failures = 0; ; failures++) {
      try {
        const answers: Answer[] = [];
        await this.#receive(method, request, answers);
        return answers;
      } catch (error) {
        await this.#waitOrThrow(error, failures);
      }
    }
  }

  /** Runs a query once. If its stream drops, it reattaches and goes on after the last answer that arrived. */
  async execute(request: object): Promise<Answer[]> {
    const operation = randomUUID();
    const execution = { ...request, operation, options: [{ reattach: { isReattachable: true } }] };
    const answers: Answer[] = [];
    let isSent = false;
    let failures = 0;
    try {
      // The server itself ends the stream of a long query every two minutes, and expects to be asked again.
      while (!answers.at(-1)?.complete) {
        const countBefore = answers.length;
        const isReattaching: boolean = isSent;
        isSent = true;
        try {
          const reattachment = { operation, lastAnswer: answers.at(-1)?.id };
          if (isReattaching) await this.#receive('ReattachExecute', reattachment, answers);
          else await this.#receive('ExecutePlan', execution, answers);
          failures = 0;
        } catch (error) {
          if (answers.length > countBefore) failures = 0;
          const hasNotArrived =
            isReattaching &&
            answers.length === 0 &&
            detailsOf(error).includes('OPERATION_NOT_FOUND');
          if (hasNotArrived) isSent = false;
          else await this.#waitOrThrow(error, failures++);
        }
      }
      return answers;
    } finally {
      // Until then the server keeps the answers, in case they are asked for again.
      void this.channel
        .call(
          'ReleaseExecute',
          this.id,
          { operation, all: {} },
          AbortSignal.timeout(RELEASE_TIMEOUT_MS),
        )
        .catch(() => undefined);
    }
  }

  async #receive(method: Method, request: object, answers: Answer[]): Promise<void> {
    const { channel, id, signal } = this;
    const message = { ...request, serverSession: this.#serverSession };
    for await (const answer of channel.stream(method, id, message, signal)) {
      this.#serverSession ??= answer.serverSession;
      if (answer.serverSession && answer.serverSession !== this.#serverSession) throw this.#lost();
      answers.push(answer);
    }
  }

  /** A server that has never answered is not waited for, since its URL is more likely wrong. */
  async #waitOrThrow(error: unknown, failures: number): Promise<void> {
    this.signal.throwIfAborted();
    if (/INVALID_HANDLE\.SESSION_(CHANGED|NOT_FOUND|CLOSED)/.test(detailsOf(error))) {
      throw this.#lost();
    }
    const delay = RETRY_DELAYS_MS[failures];
    if (!isDropped(error) || this.#serverSession === undefined || delay === undefined) throw error;
    await sleep(delay, undefined, { signal: this.signal });
  }

  /** A new session would lack the step's views, and the settings that its SQL relies on, such as UTC. */
  #lost(): Error {
    return new TenonError(
      'TENON_ENGINE_FAILED',
      `Spark Connect at ${this.channel.host} has lost this step's session, as it does when it restarts.`,
      'Run the step again. A retry starts a new session.',
    );
  }
}
