/** One arm of an `if`. It runs when its test holds and none of the earlier arms' tests did. */
export interface Arm<Test> {
  start: number;
  end: number;
  /** Undefined for `else`. */
  test: Test | undefined;
  earlier: Test[];
}

const MAX_DEPTH = 64;

/** Collects the arms of nested `if`s while a file is read from top to bottom. An arm that is never closed is dropped. */
export class Arms<Test> {
  readonly closed: Arm<Test>[] = [];
  private readonly open: Arm<Test>[] = [];

  /** The arms around the place that was reached, outermost first. */
  get current(): Arm<Test>[] {
    return this.open.slice(0, MAX_DEPTH);
  }

  enter(test: Test, start: number): void {
    this.open.push({ start, end: start, test, earlier: [] });
  }

  /** `end` closes the arm before, and `start` opens this one. */
  next(test: Test | undefined, end: number, start: number): void {
    const before = this.leave(end);
    if (!before) return;
    const earlier = before.test === undefined ? before.earlier : [...before.earlier.slice(-MAX_DEPTH), before.test];
    this.open.push({ start, end: start, test, earlier });
  }

  leave(end: number): Arm<Test> | undefined {
    const arm = this.open.pop();
    if (!arm) return undefined;
    arm.end = end;
    if (this.open.length < MAX_DEPTH) this.closed.push(arm);
    return arm;
  }
}
