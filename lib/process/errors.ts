/** A fault that the operator can mend. It is shown as one line, with no stack trace. */
export class UserError extends Error {}

export function errorText(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return errorText(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** Says in plain words why a server could not listen. */
export function listenError(error: unknown, address: string): UserError {
  const reasons: Record<string, string> = {
    EADDRINUSE: 'the port is in use; stop the program that holds it, or choose another port',
    EADDRNOTAVAIL: 'this machine has no such address',
    EACCES: 'this user may not use that port',
  };
  return new UserError(`cannot listen on ${address}: ${reasons[errorCode(error) ?? ''] ?? errorText(error)}`);
}
