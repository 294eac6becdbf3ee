// The part of book/layout.py that runs in the browser.

// The rows that take more than one line on screen. A row is a line that is padded into columns.
function wrappedRows(pre) {
  const found = [];
  const texts = pre.ownerDocument.createTreeWalker(pre, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    for (const row of texts.currentNode.data.matchAll(/^.*\S {2,}\S.*$/gm)) {
      const range = pre.ownerDocument.createRange();
      range.setStart(texts.currentNode, row.index);
      range.setEnd(texts.currentNode, row.index + row[0].length);
      const boxes = [...range.getClientRects()];
      if (boxes.some((box) => box.top > boxes[0].top + boxes[0].height / 2)) found.push(row[0]);
    }
  }
  return found;
}

function report(pages, widths) {
  const frames = pages.map((page) => {
    // The pages' scripts do not affect tables, and typesetting the equations would take most of the time.
    const frame = Object.assign(document.createElement("iframe"), { sandbox: "allow-same-origin", src: page });
    frame.style.border = 0;
    return document.body.appendChild(frame);
  });
  addEventListener("load", () => {
    const faults = [];
    for (const frame of frames) {
      const page = frame.contentDocument;
      page.querySelectorAll("details").forEach((fold) => (fold.open = true));
      for (const width of widths) {
        frame.width = width;
        for (const pre of page.querySelectorAll(".cell_output pre, .highlight-text pre")) {
          const [row] = wrappedRows(pre);
          if (row) faults.push(`${frame.src.split("/").pop()}: a table wraps at ${width} px: ${row}`);
        }
      }
    }
    const output = Object.assign(document.createElement("output"), { id: "report" });
    document.body.appendChild(output).textContent = JSON.stringify(faults);
  });
}
