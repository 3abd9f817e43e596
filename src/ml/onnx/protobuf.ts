// Reads and writes the wire format of Protocol Buffers. A library would decode every weight, and
// could not leave the rest of a model's bytes as they are.
import { damaged } from '../files/file-error.js';

const VARINT = 0;
const FIXED_64 = 1;
const LENGTH_DELIMITED = 2;
const FIXED_32 = 5;

interface Member {
  readonly id: number;
  readonly value: bigint | Buffer;
  /** The member's bytes, including its tag. */
  readonly raw: Buffer;
}

const invalid = (): Error => damaged('its model is cut short, or is not ONNX');

function varintAt(bytes: Buffer, start: number): [value: bigint, end: number] {
  let value = 0n;
  for (let offset = start; offset < start + 10; offset++) {
    const byte = bytes[offset];
    if (byte === undefined) break;
    value |= BigInt(byte & 127) << BigInt(7 * (offset - start));
    if (byte < 128) return [BigInt.asIntN(64, value), offset + 1];
  }
  throw invalid();
}

function numberAfterTag(bytes: Buffer, start: number, kind: number): [value: bigint, end: number] {
  if (kind === FIXED_64) return [8n, start];
  if (kind === FIXED_32) return [4n, start];
  return varintAt(bytes, start);
}

const varint = (value: number): number[] =>
  value < 128 ? [value] : [(value % 128) + 128, ...varint(Math.floor(value / 128))];

/** Encodes one member: a number, or the bytes of text or of a message. */
export function encode(id: number, value: number | string | readonly Buffer[]): Buffer {
  if (typeof value === 'number') return Buffer.from([...varint(id * 8 + VARINT), ...varint(value)]);
  const parts = typeof value === 'string' ? [Buffer.from(value)] : value;
  const size = parts.reduce((sum, { length }) => sum + length, 0);
  return Buffer.concat([
    Buffer.from([...varint(id * 8 + LENGTH_DELIMITED), ...varint(size)]),
    ...parts,
  ]);
}

/** One message, whose members are decoded when they are asked for. */
export class Message {
  #members: Member[] | undefined;

  constructor(readonly bytes: Buffer) {}

  get members(): Member[] {
    return (this.#members ??= [...this.#walk()]);
  }

  /**
   * Reads the first text with this id, without decoding the members after it, which may be very
   * many.
   */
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

  /** Reads a repeated integer, whether it is packed or not. */
  integers(id: number): bigint[] {
    const integers: bigint[] = [];
    for (const { value } of this.members.filter((member) => member.id === id)) {
      if (typeof value === 'bigint') {
        integers.push(value);
        continue;
      }
      for (let offset = 0; offset < value.length;) {
        const [integer, end] = varintAt(value, offset);
        integers.push(integer);
        offset = end;
      }
    }
    return integers;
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
      if (tag < 8n || ![VARINT, FIXED_64, LENGTH_DELIMITED, FIXED_32].includes(kind)) {
        throw invalid();
      }
      // The number is a varint's value, and for any other kind the length of the bytes at `from`.
      const [number, from] = numberAfterTag(bytes, afterTag, kind);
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
