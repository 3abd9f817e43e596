import type { IncomingMessage } from 'node:http';

const WITH_PORT = /(\d{1,3}(?:\.\d{1,3}){3}):\d+|\[([\da-fA-F:.]+)\](?::\d+)?/g;

/** Azure's gateway and IIS put a port after each address, and Express would take every port for another client. */
export function dropForwardedPorts({ headers }: IncomingMessage): void {
  const forwarded = headers['x-forwarded-for'];
  if (typeof forwarded === 'string') {
    headers['x-forwarded-for'] = forwarded.replace(WITH_PORT, '$1$2');
  }
}
