// What test_site.py asks of a page in the browser. Each check returns its faults.
window.checks = (() => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const brief = (e) => e.outerHTML.slice(0, 100);
  const box = (e) => e.getBoundingClientRect();
  const scrolls = (e) => /auto|scroll/.test(getComputedStyle(e).overflowX);
  const cut = () =>
    all("article :not(mjx-container *, .highlight span, svg *, tr, tr *)")
      .filter((e) => e.scrollWidth > e.clientWidth + 2 && e.clientWidth && scrolls(e));

  return {
    unfold() {
      all("article details").forEach((e) => (e.open = true));
      all(".toggle-hidden").forEach((e) => e.classList.remove("toggle-hidden"));
    },

    // Axe is slow on each element: keep one token of each kind, and a table's first rows.
    thinOut() {
      const kinds = new Set();
      for (const token of all(".highlight span")) {
        const link = token.closest("a");
        const kind = token.className + Boolean(link);
        if (kinds.has(kind)) (link ?? token).remove();
        kinds.add(kind);
      }
      all(".ru-table tr:nth-child(n+3), .subjects > :nth-child(n+30)").forEach((e) => e.remove());
      all(".ru-slider img").forEach((e) => (e.src = "data:,"));
      all(".math").forEach((e) => (e.textContent = "x"));
    },

    // A cell fades in as it unfolds, and is paler until it has done so.
    settle: () =>
      document.getAnimations()
        .filter((a) => a.effect.getTiming().iterations < Infinity)
        .forEach((a) => a.finish()),

    // MathJax sets an unknown command in red, and reports no error.
    badMathematics: () =>
      all("article .math")
        .filter((e) => !e.querySelector("mjx-container")
          || e.querySelector('mjx-merror, mjx-mtext[style*="red"]'))
        .map((e) => e.textContent),

    brokenImages: () =>
      [...document.images].filter((e) => !e.naturalWidth).map((e) => e.src.slice(0, 100)),

    tooWide: () =>
      all("article *:not(mjx-container *, svg *)").filter((e) => {
        if (box(e).right <= innerWidth + 1) return false;
        for (let outer = e.parentElement; outer.tagName != "ARTICLE"; outer = outer.parentElement)
          if (scrolls(outer)) return false;
        return true;
      }).map(brief),

    cut: () => cut().map(brief),

    cutWithoutCue: () =>
      cut().filter((e) => {
        const fades = getComputedStyle(e).maskImage != "none";
        const says = e.matches("span, dt") || e.nextElementSibling?.matches(".scroll-cue");
        return !(fades && says && e.tabIndex == 0);
      }).map(brief),

    coveredFormulas: () =>
      all("div.math:has(.eqno)").filter((e) => {
        const [number, formula] = [".eqno", "mjx-container"].map((s) => box(e.querySelector(s)));
        return number.left < formula.right - 1 && number.top < formula.bottom - 1;
      }).map((e) => e.id),

    offThePaper: () =>
      all("article :is(tr > :last-child, div.math mjx-math)")
        .filter((e) => box(e).right > box(document.querySelector("article")).right + 1)
        .map(brief),

    // Whether the passage that the address names is unfolded, and near the top.
    atPassage() {
      const passage = document.querySelector(":target");
      const atEnd = scrollY + innerHeight >= document.documentElement.scrollHeight - 2;
      const { top } = box(passage);
      return passage.checkVisibility({ visibilityProperty: true })
        && top >= 0 && top < (atEnd ? innerHeight : 250);
    },
  };
})();
