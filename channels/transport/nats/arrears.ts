import type { Bytes } from '../../../lib/protocol/bytes.js';
import { withoutFarewell } from '../message.js';

type Piece = readonly [id: number, messages: Bytes];

/** What a topic's stream is slow to take. It travels with the state, so that it does not die with the leader. */
export interface Arrears {
  readonly topic: string;
  /** The pieces before this one have been stored. */
  readonly oldestId: number;
  /** Each is sent once. */
  readonly pieces: readonly Piece[];
}

export type Unpublished = readonly [topic: string, messages: Bytes];

/** A standby's copy of the leader's arrears. At a topic's bound the oldest go, as they do from the leader's spool. */
export class Reserve {
  private byTopic = new Map<string, readonly Piece[]>();

  constructor(private readonly mostBytes: number) {}

  /** A topic that is not named has caught up. */
  follow(all: readonly Arrears[]): void {
    const kept = ({ topic, oldestId, pieces }: Arrears): Piece[] => {
      const owed = [...(this.byTopic.get(topic) ?? []), ...pieces].filter(([id]) => id >= oldestId);
      let bytes = 0;
      return owed.slice(owed.findLastIndex(([, messages]) => (bytes += messages.length) > this.mostBytes) + 1);
    };
    this.byTopic = new Map(all.map((each) => [each.topic, kept(each)]));
  }

  take(): Unpublished[] {
    const all = [...this.byTopic];
    this.byTopic.clear();
    return all.map(([topic, pieces]) => [topic, pieces.map(([, messages]) => withoutFarewell(messages)).join('')]);
  }
}
