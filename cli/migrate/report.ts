const KINDS = [
  'Configuration files',
  'Scripts and programs',
  'Checkpoints',
  'Alert state files',
  'Changes of colour',
  'Acks, disables and notifications',
  'RRD files',
  'Saved client reports',
  'Notes, reports and web files',
  'Other files',
] as const;
export type Kind = (typeof KINDS)[number];

/** On the screen. The saved report has them all. */
const MOST_DETAILS = 10;

/** What came over, and what needs a look. */
export class Report {
  /** Whether something that should have come over did not. */
  isIncomplete = false;
  readonly changedLines: string[] = [];
  readonly facts: string[] = [];
  private readonly counts = new Map<Kind, number>();
  private readonly looks = new Map<string, Set<string>>();

  count(kind: Kind, more = 1): void {
    this.counts.set(kind, (this.counts.get(kind) ?? 0) + more);
  }

  /** `advice` is said once, with all its details below it. */
  look(advice: string, ...details: readonly string[]): void {
    const known = this.looks.get(advice) ?? new Set();
    for (const detail of details) known.add(detail);
    this.looks.set(advice, known);
  }

  lookIfAny(advice: string, details: readonly string[]): void {
    for (const detail of details) this.look(advice, detail);
  }

  text(isDryRun: boolean, isWhole: boolean): string {
    const listed = (lines: readonly string[], indent: string): string[] =>
      (isWhole || lines.length <= MOST_DETAILS
        ? lines
        : [...lines.slice(0, MOST_DETAILS), `and ${lines.length - MOST_DETAILS} more`]
      ).map((line) => indent + line);
    const counts = KINDS.flatMap((kind) => {
      const count = this.counts.get(kind);
      return count ? `  ${count.toLocaleString('en').padStart(10)}  ${kind}` : [];
    });
    const looks = [...this.looks].flatMap(([advice, details]) => [`  - ${advice}`, ...listed([...details], '      ')]);
    const sections = [
      [isDryRun ? 'What would come over' : 'What came over', ...(counts.length ? counts : ['  Nothing new.'])],
      this.facts,
      this.changedLines.length ? ['Lines that differ from the source', ...listed(this.changedLines, '  ')] : [],
      ['What needs a look', ...(looks.length ? looks : ['  Nothing.'])],
    ];
    return `${sections.flatMap((lines) => (lines.length ? lines.join('\n') : [])).join('\n\n')}\n`;
  }
}
