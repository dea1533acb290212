/** Each reads after a number. */
export const STORAGE_TROUBLES = {
  damaged: 'damaged RRD files were set aside',
  unwritten: 'writes to RRD files failed, and are tried again',
  lost: 'samples could not be stored, and are lost',
  early: 'samples were refused, since their RRD files are ahead of the clock',
  journal: 'writes to the journal of RRD samples failed',
};

export interface TroubleLog<Kind = keyof typeof STORAGE_TROUBLES> {
  note(kind: Kind, message: string, count?: number): void;
}
