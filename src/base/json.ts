// Reads JSON whose shape nobody has promised.

/** The value at a path in JSON of unknown shape. */
export function valueAt(json: unknown, ...path: (string | number)[]): unknown {
  let value = json;
  for (const key of path) {
    if (typeof value !== "object" || value === null) return undefined;
    value = (value as Record<string, unknown>)[key];
  }
  return value;
}

/** The string or number at a path, as text; `undefined` if there is none or it is empty. */
export function textAt(json: unknown, ...path: (string | number)[]): string | undefined {
  const value = valueAt(json, ...path);
  if (typeof value === "number") return String(value);
  return typeof value === "string" && value ? value : undefined;
}

/** The array at a path, or an empty one. */
export function listAt(json: unknown, ...path: string[]): unknown[] {
  const value = valueAt(json, ...path);
  return Array.isArray(value) ? value : [];
}

/** The value that some text spells; `undefined` if it is no JSON. */
export function parseJson(text: string | undefined): unknown {
  try {
    return JSON.parse(text ?? "");
  } catch {
    return undefined;
  }
}
