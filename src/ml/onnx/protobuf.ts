// The wire format alone. A library would decode every weight, and could not leave the rest of a model's bytes as they are.
import { damaged } from '../files/file-error.js';

const VARINT = 0;
const FIXED_64 = 1;
const SIZED = 2;
const FIXED_32 = 5;

interface Member {
  readonly id: number;
  readonly value: bigint | Buffer;
  /** With its tag. */
  readonly raw: Buffer;
}

const invalid = (): Error => damaged('its model is cut short, or is not ONNX');

function varintAt(bytes: Buffer, start: number): [value: bigint, end: number] {
  let value = 0n;
  for (let at = start; at < start + 10; at++) {
    const byte = bytes[at];
    if (byte === undefined) break;
    value |= BigInt(byte & 127) << BigInt(7 * (at - start));
    if (byte < 128) return [BigInt.asIntN(64, value), at + 1];
  }
  throw invalid();
}

const varint = (value: number): number[] =>
  value < 128 ? [value] : [(value % 128) + 128, ...varint(Math.floor(value / 128))];

/** One encoded member: a number, or the bytes of text or of a message. */
export function encode(id: number, value: number | string | readonly Buffer[]): Buffer {
  if (typeof value === 'number') return Buffer.from([...varint(id * 8 + VARINT), ...varint(value)]);
  const parts = typeof value === 'string' ? [Buffer.from(value)] : value;
  const size = parts.reduce((sum, { length }) => sum + length, 0);
  return Buffer.concat([Buffer.from([...varint(id * 8 + SIZED), ...varint(size)]), ...parts]);
}

/** One message, whose members are decoded when they are asked for. */
export class Message {
  #members: Member[] | undefined;

  constructor(readonly bytes: Buffer) {}

  get members(): Member[] {
    return (this.#members ??= [...this.#walk()]);
  }

  /** The first of a member that may be followed by very many. */
  firstText(id: number): string {
    for (const member of this.#walk()) if (member.id === id) return member.value.toString();
    return '';
  }

  children(id: number): Message[] {
    return this.members.flatMap((member) =>
      member.id === id && typeof member.value !== 'bigint' ? new Message(member.value) : [],
    );
  }

  child(id: number): Message | undefined {
    return this.children(id).at(-1);
  }

  texts(id: number): string[] {
    return this.children(id).map(({ bytes }) => bytes.toString());
  }

  text(id: number): string {
    return this.texts(id).at(-1) ?? '';
  }

  /** Packed or not. */
  integers(id: number): bigint[] {
    const found: bigint[] = [];
    for (const { value } of this.members.filter((member) => member.id === id)) {
      if (typeof value === 'bigint') found.push(value);
      else for (let at = 0; at < value.length;) [found[found.length], at] = varintAt(value, at);
    }
    return found;
  }

  integer(id: number): number | undefined {
    const value = this.integers(id).at(-1);
    return value === undefined ? value : Number(value);
  }

  *#walk(): Iterable<Member> {
    const { bytes } = this;
    for (let start = 0; start < bytes.length;) {
      const [tag, afterTag] = varintAt(bytes, start);
      const kind = Number(tag & 7n);
      if (tag < 8n || ![VARINT, FIXED_64, SIZED, FIXED_32].includes(kind)) throw invalid();
      const [number, from] =
        kind === VARINT || kind === SIZED
          ? varintAt(bytes, afterTag)
          : [kind === FIXED_64 ? 8n : 4n, afterTag];
      const end = kind === VARINT ? from : from + Number(number);
      if (end > bytes.length || end < from) throw invalid();
      yield {
        id: Number(tag >> 3n),
        value: kind === VARINT ? number : bytes.subarray(from, end),
        raw: bytes.subarray(start, end),
      };
      start = end;
    }
  }
}
