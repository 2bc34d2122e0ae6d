import { showAttributePath } from "../nix/attribute-path.ts";
import type { Description, Metadata } from "../nix/describe.ts";

export interface NarInfoFields {
  store_path: string;
  url: string;
  nar_hash: string;
  nar_size: number;
  compression: string;
  file_hash: string | null;
  file_size: number | null;
  deriver: string | null;
  system: string | null;
  references: string[] | null;
  sig: string | null;
  ca: string | null;
}

/** One output of one derivation, as in schema/extract.schema.json. */
export interface Row {
  attribute_path: string;
  derivation_path: string | null;
  output_path: string | null;
  outputs: { name: string; output_path: string | null }[];
  name: string;
  parsed_name: Description["parsedName"];
  nixpkgs_metadata: Omit<Metadata, "licenseExpression"> & { license_expression?: string };
  src: Description["src"];
  build_inputs: { attribute_path: string; build_input_type: string; output_path: string | null }[];
  nar_info: NarInfoFields | null;
}

export interface Failure {
  attributePath: string;
  error: string;
  /** The row follows, but its `nar_info` is not known. */
  isOfCache?: boolean;
}

export function inputAttributePath(parent: string, path: string[]): string {
  return `${parent && `${parent}.`}drvAttrs.${showAttributePath(path)}`;
}

/** Nix sorts the keys of a set. Here they get nixtract's order. */
export function toRow(attributePath: string, outputPath: string | null, description: Description): Row {
  const { description: summary, pname, version, broken, homepage, licenses, licenseExpression } = description.metadata;
  return {
    attribute_path: attributePath,
    derivation_path: description.drvPath,
    output_path: outputPath,
    outputs: description.outputs.map(({ name, output_path }) => ({ name, output_path })),
    name: description.name,
    parsed_name: description.parsedName,
    nixpkgs_metadata: {
      description: summary,
      pname,
      version,
      broken,
      homepage,
      licenses: licenses?.map(({ spdx_id, full_name }) => ({ spdx_id, full_name })) ?? null,
      ...(licenseExpression && { license_expression: licenseExpression }),
    },
    src: description.src,
    build_inputs: description.inputs.map(({ path, outputPath }) => ({
      attribute_path: inputAttributePath(attributePath, path),
      build_input_type: path[0] ?? "",
      output_path: outputPath,
    })),
    nar_info: null,
  };
}
