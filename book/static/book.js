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
