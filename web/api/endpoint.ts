// One schema gives an endpoint its types, its validation and its part of the OpenAPI document.
import type { Static, TObject, TSchema } from 'typebox';
import { Compile } from 'typebox/compile';
import type { TLocalizedValidationError as Fault } from 'typebox/error';
import { invalid } from '../http/refusal.js';
import type { Visit } from '../http/route.js';
import { readParameters } from './parameters.js';
import type { Endpoint, Server } from './routes.js';

interface Definition<Query extends TObject, Body extends TObject, Result extends TSchema> {
  readonly operationId: string;
  readonly summary: string;
  readonly description?: string;
  readonly query?: Query;
  readonly body?: Body;
  readonly result: Result;
  /** If the result is text, and not JSON. */
  readonly mediaType?: string;
  run(
    visit: Visit,
    input: { query: Static<Query>; body: Static<Body> },
    server: Server,
  ): NoInfer<Static<Result>> | Promise<NoInfer<Static<Result>>>;
}

function sentenceFor(fault: Fault): string {
  const path = fault.instancePath
    .slice(1)
    .replace(/\/(\d+)/g, '[$1]')
    .replaceAll('/', '.');
  const within = (name = ''): string => (path ? `${path}.${name}` : name);
  switch (fault.keyword) {
    case 'additionalProperties':
      return `There is no field "${within(fault.params.additionalProperties[0])}".`;
    case 'required':
      return `${within(fault.params.requiredProperties[0])} is missing.`;
    case 'enum':
      return `${path} takes ${fault.params.allowedValues.join(', ')}.`;
    case 'format':
      return `${path} takes a time such as 2027-01-06T12:00:00Z.`;
    default:
      return `${path || 'The body'} ${fault.message}.`;
  }
}

function checker<Schema extends TObject>(schema: Schema | undefined): (value: unknown) => Static<Schema> {
  const validator = schema && Compile<TSchema>(schema);
  return (value) => {
    if (!validator || validator.Check(value)) return value as Static<Schema>;
    const faults = [...validator.Errors(value)];
    // A misspelt name explains the one that is missing.
    const fault = faults.find(({ keyword }) => keyword === 'additionalProperties') ?? faults[0];
    throw invalid(fault ? sentenceFor(fault) : 'The request does not fit its schema.');
  };
}

export function endpoint<Query extends TObject, Body extends TObject, Result extends TSchema>(
  definition: Definition<Query, Body, Result>,
): Endpoint {
  const { operationId, summary, description, query, body, result, mediaType = 'application/json' } = definition;
  const [checkQuery, checkBody] = [checker(query), checker(body)];
  return {
    schema: {
      ...{ operationId, summary, description },
      ...(query && { querystring: query }),
      ...(body && { body }),
      response: { 200: { description: summary, content: { [mediaType]: { schema: result } } } },
    },
    async answer(visit, server) {
      const parameters = readParameters(visit, query?.properties);
      const input = { query: checkQuery(parameters), body: checkBody(visit.request.body) };
      const answer = await definition.run(visit, input, server);
      visit.reply.type(`${mediaType}; charset=utf-8`);
      return answer;
    },
  };
}
