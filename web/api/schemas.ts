// The parts that several schemas share.
import Type, { type TNull, type TObject, type TProperties, type TSchema, type TString, type TUnion } from 'typebox';
import { COLORS } from '../../lib/protocol/colors.js';

/** An object with these fields and no others. */
export const Exact = <Fields extends TProperties>(fields: Fields, title?: string): TObject<Fields> =>
  Type.Object(fields, { additionalProperties: false, ...(title && { title }) });

export const Nullable = <Schema extends TSchema>(schema: Schema): TUnion<[Schema, TNull]> =>
  Type.Union([schema, Type.Null()]);

export const Text = (description: string): TString => Type.String({ description });
export const Time = (description: string): TString => Type.String({ format: 'date-time', description });
export const Name = (description: string): TString =>
  Type.String({ minLength: 1, maxLength: 255, pattern: '^[^\\x00-\\x20\\x7f]+$', description });

export const Color = Type.Enum(COLORS, { type: 'string' });
export const HostName = Name('A host, in any case');
export const ColumnName = Name('A column, in any case');
/** How an answer names a status. */
export const NAMES = { host: Type.String(), column: Type.String() };
