// What the pages need beyond the theme: wide content, links to passages, and print.
(() => {
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  const SCROLLERS = `.too-wide, div.math > mjx-container, .ru-table, .picture,
    .pst-scrollable-table-container, .bd-article pre, dl.py > dt`;
  const PAPER_WIDTH = 620; // pixels of text across A4 or Letter, inside a box

  // What is too wide scrolls in its own box. The cut edge fades, a line beneath says
  // so, and the keyboard can reach the box.
  function fitWideContent() {
    const formulas = all("span.math");
    formulas.forEach((formula) => formula.classList.remove("too-wide"));
    const room = (formula) => formula.closest("p, li, td, th, dd, dt, div").clientWidth;
    formulas
      .filter((formula) => formula.getBoundingClientRect().width > room(formula))
      .forEach((formula) => formula.classList.add("too-wide"));
    all(".scroll-cue").forEach((cue) => cue.remove());
    all("[data-more]").forEach((box) => delete box.dataset.more);
    const cut = all(SCROLLERS).filter((box) => box.scrollWidth > box.clientWidth + 2);
    const sides = cut.map(hiddenSides);
    cut.forEach((box, i) => {
      box.tabIndex = 0;
      box.dataset.more = sides[i];
      box.onscroll = () => (box.dataset.more = hiddenSides(box));
      if (box.matches("span, dt")) return;
      box.insertAdjacentHTML("afterend", '<span class="scroll-cue" aria-hidden="true"></span>');
    });
  }

  function hiddenSides(box) {
    const right = box.scrollWidth - box.clientWidth - box.scrollLeft;
    return `${box.scrollLeft > 2 ? "left" : ""} ${right > 2 ? "right" : ""}`.trim();
  }

  // A line must not break between a formula and the comma or stop after it.
  function keepPunctuationWithFormulas() {
    for (const formula of all("span.math")) {
      const text = formula.nextSibling;
      const marks = text?.nodeType === Node.TEXT_NODE && text.data.match(/^[,.;:?)]+/);
      if (!marks) continue;
      text.data = text.data.slice(marks[0].length);
      formula.append(marks[0]);
      formula.style.whiteSpace = "nowrap";
    }
  }

  // A phone shrinks a figure's labels, so a button there shows it at full size.
  function offerFullSize() {
    for (const figure of all(".cell_output figure:has(img)")) {
      const picture = Object.assign(document.createElement("div"), { className: "picture" });
      const images = all("img", figure);
      images[0].before(picture);
      picture.append(...images);
      const button = Object.assign(document.createElement("button"), {
        className: "enlarge",
        textContent: "Full size",
        ariaPressed: "false",
        onclick() {
          button.ariaPressed = picture.classList.toggle("enlarged");
          fitWideContent();
        },
      });
      figure.querySelector("figcaption")?.before(button);
    }
  }

  // Link each of the package's names in the code to its entry, as the list at the
  // chapter's end does. The keyboard has that list, and skips these.
  function linkCodeToReference() {
    const entries = new Map(all(".names-used a").map((a) => [a.textContent, a.href]));
    const link = (node, name) => {
      if (!entries.has(name)) return;
      const a = Object.assign(document.createElement("a"), {
        href: entries.get(name),
        className: "to-reference",
        tabIndex: -1,
      });
      node.replaceWith(a);
      a.append(node);
    };
    for (const token of all(".cell_input span.n")) {
      if (token.nextSibling?.textContent == "=") continue;
      let name = token.textContent;
      for (let at = token.previousSibling; at?.textContent == "."; ) {
        name = `${at.previousSibling?.textContent}.${name}`;
        at = at.previousSibling?.previousSibling;
      }
      link(token, name);
    }
    for (const code of all("article p > code")) link(code, code.textContent);
  }

  // Unfold whatever holds the passage that the address names, and go there.
  function showPassage() {
    const passage = document.getElementById(decodeURIComponent(location.hash.slice(1)));
    if (!passage) return;
    for (let box = passage; box; box = box.parentElement) {
      if (box.matches("details")) box.open = true;
      if (box.matches(".toggle-hidden")) box.querySelector(".toggle-button").click();
    }
    passage.scrollIntoView({ behavior: "instant" });
  }

  // On a phone the contents cover the text, and must close once they have been used.
  function closeContents(event) {
    if (!matchMedia("(max-width: 1199.98px)").matches) return;
    if (event.target.closest(".bd-sidebar-secondary a")) {
      document.querySelector("#pst-secondary-sidebar-checkbox").checked = false;
    }
    if (event.target.closest(".bd-sidebar-primary a") && innerWidth < 960) {
      document.querySelector("#pst-primary-sidebar-checkbox").checked = false;
    }
  }

  // Paper is white and cannot scroll. Folded results print; folded code does not.
  let afterPrint = null;
  function prepareForPaper(printing) {
    if (!printing) afterPrint = afterPrint?.();
    if (!printing || afterPrint) return;
    const theme = document.documentElement.dataset.theme;
    const folded = all("details.hide:not([open]):has(.cell_output)");
    document.documentElement.dataset.theme = "light";
    folded.forEach((cell) => (cell.open = true));
    for (const wide of all("article table, div.math mjx-math")) {
      wide.style.width = "min-content";
      const width = wide.getBoundingClientRect().width / (wide.currentCSSZoom ?? 1);
      wide.style.width = "";
      wide.style.setProperty("--paper-zoom", Math.min(1, PAPER_WIDTH / width));
    }
    afterPrint = () => {
      document.documentElement.dataset.theme = theme;
      folded.forEach((cell) => (cell.open = false));
    };
  }

  document.addEventListener("click", closeContents);
  window.addEventListener("beforeprint", () => prepareForPaper(true));
  window.addEventListener("afterprint", () => prepareForPaper(false));
  matchMedia("print").addEventListener("change", (media) => prepareForPaper(media.matches));
  window.addEventListener("load", async () => {
    offerFullSize();
    linkCodeToReference();
    await window.MathJax?.startup?.promise;
    await document.fonts.ready;
    keepPunctuationWithFormulas();
    fitWideContent();
    // Formulas and figures have moved the passage since the browser scrolled to it.
    if (performance.getEntriesByType("navigation")[0]?.type == "navigate") showPassage();
    let width = innerWidth;
    window.addEventListener("resize", () => {
      // A phone's address bar changes the height at each scroll.
      if (width != innerWidth) fitWideContent();
      width = innerWidth;
    });
    window.addEventListener("hashchange", showPassage);
    document.addEventListener("toggle", fitWideContent, true);
    document.documentElement.dataset.ready = "";
  });
})();
