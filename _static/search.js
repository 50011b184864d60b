// Search the passages that _ext/book_search.py lists in BOOK.
document.addEventListener("DOMContentLoaded", () => {
  const results = document.querySelector("#search-results");
  if (!results) return;
  const FORMULA = "\x1f";
  const SNIPPET = 260; // characters
  const MOST = 50;
  const WORD = /[\p{L}\p{N}]+(?:['’]s\b)?/gu;

  // Accents, case, plurals, possessives and -ise or -ize make no difference.
  const stem = (word) => word.normalize("NFD").replace(/\p{M}|['’]s$/gu, "").toLowerCase()
    .replace(/iz(?=e|a|ing)/, "is").replace(/(?<=..)ies$/, "y").replace(/(?<=..[^s])s$/, "");
  const prose = (text) => text.split(FORMULA).filter((_, i) => i % 2 == 0).join(" ");
  const words = (text) => (prose(text).normalize().match(WORD) ?? []).map(stem);

  const query = new URLSearchParams(location.search).get("q") ?? "";
  const asked = words(query);
  // A short word, such as an acronym, must match whole.
  const matches = (word, key) => word == key || (key.length > 3 && word.startsWith(key));
  const holdsAll = (found) => asked.every((key) => found.some((word) => matches(word, key)));

  // A definition comes first: an index entry, then a Python name or a title, then the text.
  function score(page, [, heading, text, names]) {
    let best = 0;
    const weights = { index: 100, code: query.includes("_") ? 120 : 60, title: 50 };
    for (const [kind, weight] of Object.entries(weights)) {
      for (const name of names[kind] ?? []) {
        const found = words(name);
        if (!holdsAll(found)) continue;
        const whole = asked.every((key) => found.includes(key));
        const spare = Math.min(found.length - asked.length, 5);
        const defines = kind == "index" && names.title ? 1 : 0;
        best = Math.max(best, weight - 4 * spare - (whole ? 0 : 10) + defines);
      }
    }
    const found = words(text);
    const own = asked.filter((key) => found.some((word) => matches(word, key))).length;
    if (!best && !(own && holdsAll([...found, ...words(heading)]))) return 0;
    const phrase = found.join(" ").includes(asked.join(" ")) ? 4 : 0;
    return best + (2 * own) / asked.length + phrase + (page.lecture ? 3 : 0);
  }

  const hit = (piece) => words(piece).some((word) => asked.some((key) => matches(word, key)));

  // Text as nodes, cut to the words around the first match. A formula is never split.
  function quote(text, room = Infinity) {
    const pieces = text.split(FORMULA).flatMap((part, i) =>
      i % 2 ? [FORMULA + part + FORMULA] : part.split(/(?<=\s)/));
    const size = (piece) => (piece[0] == FORMULA ? piece.length / 2 : piece.length);
    const length = (some) => some.reduce((sum, piece) => sum + size(piece), 0);
    const first = Math.max(pieces.findIndex(hit), 0);
    let next = length(pieces.slice(0, first)) > room * 0.6 ? Math.max(first - 10, 0) : 0;
    const shown = next ? ["… "] : [];
    for (; next < pieces.length && room > 0; room -= size(pieces[next++])) {
      const piece = pieces[next];
      if (piece[0] == FORMULA) shown.push(element("span", "math", `\\(${piece.slice(1, -1)}\\)`));
      else shown.push(...piece.split(/([\p{L}\p{N}]+)/u)
        .map((part) => (hit(part) ? element("mark", "", part) : part)));
    }
    return next < pieces.length ? [...shown, " …"] : shown;
  }

  function element(tag, className, ...content) {
    const made = Object.assign(document.createElement(tag), { className });
    made.append(...content);
    return made;
  }

  // The best passage of each section, and each that the index marks.
  const sections = new Set();
  const found = (asked.length ? BOOK : [])
    .flatMap((page) => page.passages.map((passage) => ({ page, passage, score: score(page, passage) })))
    .filter((each) => each.score)
    .sort((a, b) => b.score - a.score)
    .filter(({ page, passage, score }) => {
      const section = page.address + passage[1];
      return (!sections.has(section) || score > 70) && sections.add(section);
    });

  for (const field of document.querySelectorAll("input[name=q]")) field.value = query;
  results.querySelector("ul").append(...found.slice(0, MOST).map(({ page, passage }) => {
    const [anchor, heading, text] = passage;
    const link = element("a", "", ...quote(heading || page.title));
    link.href = `${page.address}#${anchor}`;
    const chapter = element("span", "chapter", heading ? page.title : "");
    return element("li", "", link, chapter, element("p", "context", ...quote(text, SNIPPET)));
  }));
  const count = found.length == 1 ? "1 passage" : `${found.length} passages`;
  results.querySelector(".search-summary").textContent =
    !asked.length ? "Type a term, or the name of a function."
    : !found.length ? `Nothing matches “${query}”. Try fewer words, or the subject index.`
    : `${count} for “${query}”${found.length > MOST ? `; here are the best ${MOST}` : ""}.`;
  if (!asked.length) results.parentElement.querySelector("input").focus();
  window.addEventListener("load", async () => {
    await MathJax.startup.promise;
    await MathJax.typesetPromise([results]);
    results.dataset.ready = "";
  });
});
