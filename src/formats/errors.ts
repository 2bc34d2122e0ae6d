/** A failure whose message is fit for the user as it stands. */
export class ExpectedError extends Error {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
