// Typesetting changes the page's height after the browser has jumped to a link's target, so jump again.
addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  document.querySelector(":target")?.scrollIntoView({ behavior: "instant" });
});
