// Typesetting changes the page's height after the browser has jumped to a link's target, so jump again.
addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  document.querySelector(":target")?.scrollIntoView({ behavior: "instant" });
});

// The sidebar is taller than the screen, so open it at the current chapter.
addEventListener("DOMContentLoaded", () => {
  const sidebar = document.querySelector(".sidebar-scroll");
  const chapter = sidebar?.querySelector(".current-page");
  if (!chapter) return;
  const below = chapter.getBoundingClientRect().top - sidebar.getBoundingClientRect().top;
  sidebar.scrollBy({ top: below - sidebar.clientHeight / 2, behavior: "instant" });
});

// A slider shows one of the frames that book/sliders.py has put under it.
addEventListener("input", ({ target }) => {
  const slider = target.closest(".slider");
  if (!slider) return;
  const frames = slider.querySelectorAll("img");
  frames.forEach((frame, position) => (frame.hidden = position !== target.valueAsNumber));
  slider.querySelector("output").value = frames[target.valueAsNumber].dataset.value;
});

// A box whose contents are wider than the page says that it scrolls. A fold has no width until it is opened.
addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  await document.fonts.ready;
  const observer = new ResizeObserver((boxes) => requestAnimationFrame(() => boxes.forEach(({ target }) => fit(target))));
  document.querySelectorAll("article :is(pre, .table-wrapper, .formulas)").forEach((box) => observer.observe(box));
});

// An equation is first made smaller, but no smaller than this, which is still easy to read.
const SMALLEST_EQUATION = 0.75;
const overflows = (box) => box.scrollWidth > box.clientWidth + 1;

// The note changes the box's layout, so measure without it. Otherwise a box that barely overflows would flicker.
function mark(box) {
  box.classList.remove("scrolls");
  if (overflows(box)) box.classList.add("scrolls");
}

function fit(box) {
  if (!box.matches(".formulas")) return mark(box);
  for (const formula of box.querySelectorAll("div.math")) {
    formula.style.fontSize = "";
    if (overflows(formula)) {
      const scale = Math.max(SMALLEST_EQUATION, formula.clientWidth / formula.scrollWidth - 0.01);
      formula.style.fontSize = `${100 * scale}%`;
    }
    mark(formula);
  }
}

// A tap on a figure shows it at least at its full size, in a box that scrolls. Another tap, or Escape, closes it.
addEventListener("DOMContentLoaded", () => {
  const dialog = document.body.appendChild(Object.assign(document.createElement("dialog"), { className: "enlarged" }));
  dialog.innerHTML = '<button type="button"></button><img alt="">';
  dialog.addEventListener("click", () => dialog.close());
  const label = () => (dialog.firstChild.textContent = overflows(dialog) ? "Scroll sideways, or close ✕" : "Close ✕");
  new ResizeObserver(label).observe(dialog.lastChild);
  for (const figure of document.querySelectorAll("article img")) {
    const enlarge = (event) => {
      event.preventDefault();
      Object.assign(dialog.querySelector("img"), { src: figure.src, alt: figure.alt });
      dialog.showModal();
      dialog.scrollTo(0, 0);
    };
    figure.tabIndex = 0;
    figure.addEventListener("click", enlarge);
    figure.addEventListener("keydown", (event) => event.key === "Enter" && enlarge(event));
  }
});
