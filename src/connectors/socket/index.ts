import { checkOptions, invalid } from '../../core/arguments.js';
import type { Format } from '../../core/format.js';
import type { Source } from '../../core/source.js';
import { lines } from '../../formats/lines.js';
import { readSocket } from './reader.js';

/** Where `socket` connects, and how it reads. */
export interface SocketOptions<T = string> {
  /** The server's name or address. Default: `'localhost'`. */
  readonly host?: string;
  /** The server's TCP port. */
  readonly port: number;
  /** Turns each connection's bytes into rows. Default: `lines()`. */
  readonly format?: Format<T>;
}

/**
 * Connects to a TCP server, such as `nc -lk 9999`, and reads what it sends. It fails if the first connection is refused,
 * and connects again whenever a later one drops, so it never ends by itself. What is sent meanwhile cannot be replayed.
 *
 * @example
 * ```ts
 * const words = Stream.from(socket({ port: 9999 })).flatMap((line) => line.split(' '));
 * ```
 */
export function socket<T = string>(options: SocketOptions<T>): Source<T> {
  checkOptions('socket()', options, ['host', 'port', 'format']);
  const { host = 'localhost', port, format = lines() as Format<unknown> as Format<T> } = options ?? {};
  if (typeof host !== 'string' || host === '') throw invalid('The host of socket()', 'a name or an address', host);
  if (!Number.isInteger(port) || port < 1 || port > 65_535) throw invalid('The port of socket()', 'a whole number from 1 to 65535', port);
  if (typeof format?.decoder !== 'function') throw invalid('The format of socket()', 'a format such as lines(), jsonl() or csv()', format);
  const address = host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
  return {
    name: `socket(${address})`,
    bounded: false,
    replayable: false,
    columns: format.columns,
    spec: { kind: 'socket', options: { host, port, format } },
    read: (context) => readSocket({ host, port, address, format }, context),
  };
}
