{
  // Typesetting moves the text, so a link's target is found again unless the reader has moved on.
  let settled = performance.getEntriesByType("navigation")[0]?.type !== "navigate";
  for (const event of ["wheel", "touchmove", "keydown", "pointerdown"]) {
    addEventListener(event, () => (settled = true), { once: true, passive: true });
  }
  window.MathJax = {
    loader: { load: ["ui/safe"] },
    options: { ignoreHtmlClass: "index|notebook", processHtmlClass: "math" },
    startup: {
      pageReady: async () => {
        await MathJax.startup.defaultPageReady();
        await document.fonts.ready;
        fitMaths();
        if (!settled) document.querySelector(":target")?.scrollIntoView();
        document.documentElement.dataset.typeset = "done";
      },
    },
  };

  // A formula cannot wrap, so one that is wider than its line scrolls.
  const fitMaths = () => {
    for (const math of document.querySelectorAll(".math.too-wide")) math.classList.remove("display", "too-wide");
    const tooWide = [...document.querySelectorAll(".math:not(.display)")].filter(
      (math) => math.offsetWidth > math.closest("p, li, td, dd, div, details, h1").clientWidth,
    );
    for (const math of tooWide) math.classList.add("display", "too-wide");
  };
  addEventListener("resize", fitMaths);
  addEventListener("toggle", fitMaths, true);

  const contents = document.querySelector(".contents details");
  if (contents) {
    const wide = matchMedia("(min-width: 64rem)");
    (wide.onchange = () => (contents.open = wide.matches))();
  }
}
