import { inspect } from 'node:util';
import { messageOf } from '../../core/errors.js';

/** Keeps known passwords out of what a client library or a server says. */
export class Secrets {
  readonly #values: string[];

  constructor(values: readonly unknown[]) {
    this.#values = values.filter((value): value is string => typeof value === 'string' && value !== '');
  }

  hide(text: string): string {
    return this.#values.reduce((hidden, value) => hidden.replaceAll(value, '***'), text);
  }

  /** The error itself, or a bare copy if printing it would show a password. */
  safe(error: unknown): unknown {
    const printed = inspect(error, { depth: 6 });
    if (this.hide(printed) === printed) return error;
    return Object.assign(new Error(this.hide(messageOf(error))), { code: (error as { code?: unknown }).code });
  }
}
