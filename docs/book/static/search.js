// Sphinx's index holds no numbers. A search for (25), Fig. 3 or Theorem 2 goes to that very place.
// `PLACES` gives the address of each: see equations.py.

const KINDS = { eq: "equation", ex: "example", fi: "figure", pr: "proposition", th: "theorem" };
const NUMBERED = /^\s*(?:(eq|ex|fi|pr|th)[a-z]*\.?\s*)?\(?(\d+)\)?\s*$/;

const query = new URLSearchParams(location.search).get("q") ?? "";
const [, kind = "eq", number] = query.toLowerCase().match(NUMBERED) ?? [];
const place = PLACES[`${KINDS[kind]} ${number}`];
if (place) location.replace(place);

// An excerpt is fetched from its page, which a browser forbids on disk.
if (location.protocol === "file:") DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = false;
