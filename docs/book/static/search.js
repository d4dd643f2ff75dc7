// Sphinx's index holds no numbers. A search for (25), or for 25, goes to that equation.
// `EQUATIONS` gives the page of each: see equations.py.

const query = new URLSearchParams(location.search).get("q") ?? "";
const number = query.match(/^\s*(?:eq\w*\.?\s*)?\(?(\d+)\)?\s*$/i)?.[1];
if (number in EQUATIONS) location.replace(EQUATIONS[number]);
