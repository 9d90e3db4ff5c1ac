// Teaches CosmJS the messages and queries of x/audit. The definitions come from the node, so there is
// no generated code; types made from proto/ by ts-proto or Telescope fit in the same places.

import { createFileRegistry, fromBinary, fromJson, toBinary, toJson } from '@bufbuild/protobuf';
import { FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';
import { Registry } from '@cosmjs/proto-signing';
import { AminoTypes, createDefaultAminoConverters, defaultRegistryTypes, QueryClient } from '@cosmjs/stargate';

// Messages and replies are plain objects, spelled as in the REST API.
const encode = (schema, value) => toBinary(schema, fromJson(schema, value));
const decode = (schema, bytes) => toJson(schema, fromBinary(schema, bytes), { useProtoFieldName: true, alwaysEmitImplicit: true });

/** Keeps the module's files and what they import, each after its imports. */
function auditTypes(set) {
  const files = new Map(set.file.map((file) => [file.name, file]));
  const withImports = (name) => [...files.get(name).dependency.flatMap(withImports), files.get(name)];
  const needed = new Set(['cumulus/audit/v1/tx.proto', 'cumulus/audit/v1/query.proto'].flatMap(withImports));
  return createFileRegistry({ ...set, file: [...needed] });
}

/** Returns the options for a SigningStargateClient, and query(method, request). */
export async function loadAudit(comet) {
  const client = new QueryClient(comet);
  const { value } = await client.queryAbci('/cosmos.reflection.v1.ReflectionService/FileDescriptors', new Uint8Array());
  const types = auditTypes(fromBinary(FileDescriptorSetSchema, value));

  const registry = new Registry(defaultRegistryTypes);
  const converters = createDefaultAminoConverters();
  for (const { input } of types.getService('cumulus.audit.v1.Msg').methods) {
    registry.register(`/${input.typeName}`, {
      create: (message) => message,
      encode: (message) => ({ finish: () => encode(input, message) }),
      decode: (bytes) => decode(input, bytes),
    });
    converters[`/${input.typeName}`] = {
      aminoType: `cumulus/${input.name}`,
      toAmino: (message) => toJson(input, fromJson(input, message), { useProtoFieldName: true, enumAsInteger: true }),
      fromAmino: (message) => message,
    };
  }

  const queries = types.getService('cumulus.audit.v1.Query');
  async function query(name, request = {}) {
    const { input, output } = queries.methods.find((method) => method.name === name);
    const reply = await client.queryAbci(`/${queries.typeName}/${name}`, encode(input, request));
    return decode(output, reply.value);
  }
  return { options: { registry, aminoTypes: new AminoTypes(converters) }, query };
}
