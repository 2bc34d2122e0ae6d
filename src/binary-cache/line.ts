// Calls from any thread to the one that fetches. A caller may block, as the scanners read files without `await`.
import { randomUUID } from "node:crypto";
import { BroadcastChannel, type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import { ExpectedError, messageOf } from "../formats/errors.ts";

/** It can be given to a worker as `workerData`, with nothing to transfer. */
export interface LineAddress {
  channel: string;
  /** Goes up with each answer, and each second in which the answering thread is alive. */
  pulse: Int32Array;
}

type Calls = Record<string, (caller: string, ...args: never[]) => Promise<unknown>>;
type ArgumentsOf<F> = F extends (caller: string, ...args: infer Rest) => unknown ? Rest : never;

interface Call {
  caller: string;
  id: number;
  name: string;
  args: never[];
}

interface Answer {
  id: number;
  value?: unknown;
  error?: string;
}

const PULSE_MS = 1000;
const MAX_MISSED_PULSES = 120;

export function createAddress(): LineAddress {
  return { channel: randomUUID(), pulse: new Int32Array(new SharedArrayBuffer(4)) };
}

export function answerCalls({ channel, pulse }: LineAddress, calls: Calls): void {
  const callers = new Map<string, BroadcastChannel>();
  function beat(): void {
    Atomics.add(pulse, 0, 1);
    Atomics.notify(pulse, 0);
  }
  setInterval(beat, PULSE_MS);
  new BroadcastChannel(channel).onmessage = async (event) => {
    const { caller, id, name, args } = (event as { data: Call }).data;
    const back = callers.get(caller) ?? new BroadcastChannel(caller);
    callers.set(caller, back);
    try {
      back.postMessage({ id, value: await calls[name]?.(caller, ...args) } satisfies Answer);
    } catch (error) {
      back.postMessage({ id, error: messageOf(error) } satisfies Answer);
    }
    beat();
  };
}

export class Line<C extends Calls> {
  private readonly caller = randomUUID();
  private readonly inbox = new BroadcastChannel(this.caller);
  private readonly outbox: BroadcastChannel;
  private readonly pulse: Int32Array;
  private readonly waiting = new Map<number, (answer: Answer) => void>();
  private lastId = 0;
  private lastPulse = 0;
  private missedPulses = 0;
  /** Runs while an answer is due, and so also keeps the thread alive. */
  private watch: NodeJS.Timeout | undefined;

  constructor({ channel, pulse }: LineAddress) {
    this.pulse = pulse;
    this.outbox = new BroadcastChannel(channel);
    this.inbox.onmessage = (event) => this.deliver((event as { data: Answer }).data);
    this.inbox.unref();
    this.outbox.unref();
  }

  async call<Name extends keyof C & string>(name: Name, ...args: ArgumentsOf<C[Name]>) {
    const answer = await new Promise<Answer>((resolve) => this.send(name, args, resolve));
    return resultOf<Awaited<ReturnType<C[Name]>>>(answer);
  }

  callAndBlock<Name extends keyof C & string>(name: Name, ...args: ArgumentsOf<C[Name]>) {
    const answers: Answer[] = [];
    this.send(name, args, (answer) => answers.push(answer));
    while (!answers[0]) {
      const seen = Atomics.load(this.pulse, 0);
      const received = receiveMessageOnPort(this.inbox as unknown as MessagePort);
      if (received) this.deliver(received.message);
      else if (Atomics.wait(this.pulse, 0, seen, PULSE_MS) === "timed-out") this.feelPulse();
    }
    return resultOf<Awaited<ReturnType<C[Name]>>>(answers[0]);
  }

  private send(name: string, args: unknown[], onAnswer: (answer: Answer) => void): void {
    this.waiting.set(++this.lastId, onAnswer);
    this.watch ??= setInterval(() => this.feelPulse(), PULSE_MS);
    this.outbox.postMessage({ caller: this.caller, id: this.lastId, name, args });
  }

  private deliver(answer: Answer): void {
    this.waiting.get(answer.id)?.(answer);
    this.waiting.delete(answer.id);
    if (this.waiting.size > 0) return;
    clearInterval(this.watch);
    this.watch = undefined;
  }

  /** It counts its own turns rather than the clock, so a machine that slept is not taken for a dead thread. */
  private feelPulse(): void {
    const pulse = Atomics.load(this.pulse, 0);
    this.missedPulses = pulse === this.lastPulse ? this.missedPulses + 1 : 0;
    this.lastPulse = pulse;
    if (this.missedPulses < MAX_MISSED_PULSES) return;
    for (const id of [...this.waiting.keys()]) this.deliver({ id, error: "the thread that fetches has stopped" });
  }
}

function resultOf<T>({ value, error }: Answer): T {
  if (error !== undefined) throw new ExpectedError(error);
  return value as T;
}
