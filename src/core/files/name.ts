import type { SecretName } from "../names.ts";

/** Where the keys to locked files are kept. */
export const FILES_NAMESPACE = "files";

export const blobId = (name: SecretName): string => name.slice(FILES_NAMESPACE.length + 1);
