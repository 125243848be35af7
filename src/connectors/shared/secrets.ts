import { inspect } from 'node:util';
import { checkOptions } from '../../core/arguments.js';
import type { Spec } from '../../core/connector.js';
import { messageOf, TidemarkError } from '../../core/errors.js';

/** Like `invalid`, for a value that may hold a password and so is not shown. */
export function invalidSecret(where: string, expected: string): TidemarkError {
  return new TidemarkError('INVALID_ARGUMENT', `${where} must be ${expected}.`);
}

/** Like `checkOptions`, for options that are required and may hold a password. */
export function checkSecretOptions(where: string, options: unknown, known: readonly string[]): void {
  if (!isRecord(options)) throw invalidSecret(`The options of ${where}`, `an object with some of: ${known.join(', ')}`);
  checkOptions(where, options, known);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Attaches the spec so that logging or serialising the connector does not show it. */
export function withHiddenSpec<C extends object>(connector: C, kind: string, options: object): C {
  return Object.defineProperty(connector, 'spec', { value: { kind, options: { ...options } } satisfies Spec });
}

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
