/** Node reports a name with several addresses as an AggregateError that has no message. */
export function firstFault(error: unknown): unknown {
  return error instanceof AggregateError ? error.errors[0] : error;
}

export function sentence(text: string): string {
  return /[.!?]$/.test(text) ? text : `${text}.`;
}
