/** Starts the line by which whoever passes a report on names its true sender. */
export const ORIGIN_MARK = '\nStatus message received from ';
