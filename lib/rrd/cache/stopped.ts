import { join } from 'node:path';
import { namesIn } from '../../files/folders.js';
import { writersFolder } from '../writers.js';
import { Keeper } from './keeper.js';
import { postsFor, type PostName } from './post.js';
import type { RrdStore } from './store.js';

const hasJournal = ({ name }: PostName): boolean =>
  namesIn(join(writersFolder(), name)).some((file) => file.endsWith('.journal'));

/** Writes the samples that stopped workers left in their journals. */
export async function finishStopped(store: RrdStore, isMeant: (post: PostName) => boolean = () => true): Promise<void> {
  for (const post of postsFor(store.root).filter((each) => isMeant(each) && hasJournal(each)))
    (await Keeper.takeOver(store, post.name))?.close(Infinity);
}

/** Likewise, for those of another number of shards than `count`. Resolves with whether none is left. */
export async function finishFormer(store: RrdStore, count: number): Promise<boolean> {
  await finishStopped(store, ({ shard }) => shard.count !== count);
  return !postsFor(store.root).some((post) => post.shard.count !== count && hasJournal(post));
}
