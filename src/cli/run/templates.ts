import { exactText } from "../../core/bytes.ts";
import type { Secret } from "../../core/secret.ts";
import { readUserFile } from "../../runtime/files.ts";
import { absolutePath } from "../../runtime/paths.ts";
import { formatOf, type TemplateFormat } from "../../templates/syntax.ts";
import { parseTemplate, type Template } from "../../templates/template.ts";

export function readTemplate(
  file: string,
  cwd: string,
  format: TemplateFormat = formatOf(file),
): Promise<Template> {
  return parseTemplate(readUserFile(absolutePath(file, cwd), "template"), format, file);
}

export const filledWith = (template: Template, values: readonly Secret[]): Uint8Array =>
  template.fill(values.map((value) => exactText(value.reveal())));
