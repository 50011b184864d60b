// The front page's picture: the paths that _ext/book_front.py simulated, under a slider.
document.addEventListener("DOMContentLoaded", () => {
  const box = document.querySelector(".surplus-paths");
  if (!box) return;
  const { paths, exact, start, years, top } = JSON.parse(box.querySelector("script").text);
  box.querySelector(".still").outerHTML = `
    <div class="ru-control">
      <label>Initial capital
        <input type="range" min="0" max="${exact.length - 1}" value="${start}" autocomplete="off">
      </label><span class="capital" aria-hidden="true"></span>
    </div>
    <svg role="img"></svg>
    <output></output>`;
  const [slider, picture] = box.querySelectorAll("input, svg");

  function draw() {
    const capital = slider.valueAsNumber;
    // One unit is one pixel, so that labels keep their size on a phone.
    const [width, height] = [picture.clientWidth, picture.clientHeight];
    const x = (time) => (28 + (time / years) * (width - 36)).toFixed(1);
    const y = (surplus) => ((height - 22) * (top - surplus) / (top + 5)).toFixed(1);
    const [solvent, ruined] = [[], []];
    for (const path of paths) {
      const fall = path.findIndex(([, gain]) => capital + gain < 0);
      const corners = (fall < 0 ? path : path.slice(0, fall + 1))
        .map(([time, gain]) => [x(time), y(Math.max(capital + gain, -4.5))]);
      const line = `<polyline points="${corners.join(" ")}"/>`;
      const [cx, cy] = corners.at(-1);
      if (fall < 0) solvent.push(line);
      else ruined.push(`${line}<circle cx="${cx}" cy="${cy}" r="3.5"/>`);
    }
    const label = (left, down, anchor, text) =>
      `<text x="${left}" y="${down}" dy="0.35em" text-anchor="${anchor}">${text}</text>`;
    picture.setAttribute("viewBox", `0 0 ${width} ${height}`);
    picture.innerHTML = `
      <rect x="${x(0)}" y="${y(0)}" width="${x(years) - x(0)}" height="${y(-5) - y(0)}"/>
      <g class="solvent">${solvent.join("")}</g>
      <line x1="${x(0)}" x2="${x(years)}" y1="${y(0)}" y2="${y(0)}"/>
      <g class="ruined">${ruined.join("")}</g>
      ${[0, 10, 20].map((level) => label(22, y(level), "end", level)).join("")}
      ${[0, 5, 10, 15].map((time) => label(x(time), height - 9, "middle", time)).join("")}
      ${label(x(years), height - 9, "end", `${years} years`)}
      ${label(2, 10, "start", "surplus")}
      ${label(x(years) - 8, y(-2.5), "end", "ruin")}`;
    const count = `${ruined.length} of ${paths.length}`;
    picture.ariaLabel = `Surplus paths from a capital of ${capital}: ${count} fall below zero.`;
    box.querySelector(".capital").textContent = capital;
    box.querySelector("output").innerHTML =
      `<span><b>${count}</b> are ruined within ${years} years.</span> ` +
      `<span>The exact probability is <b>${exact[capital].toPrecision(2)}</b>.</span>`;
  }
  slider.addEventListener("input", draw);
  new ResizeObserver(draw).observe(box);
  draw();
});
