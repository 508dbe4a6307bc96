/** What dnt compiles the source under. A test holds the source to the same, without dnt. */
export const DNT_COMPILER_OPTIONS = { target: "ES2022", lib: ["ES2022", "DOM", "DOM.Iterable"] };
