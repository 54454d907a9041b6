{
  const form = document.querySelector(".filters");
  const { paper, verdict, words, count } = form.elements;
  // Read now, while the maths is still TeX, so that "alpha" finds α.
  const rows = [...document.querySelectorAll(".claims tbody tr")].map((row) => [row, row.textContent.toLowerCase()]);

  const filter = () => {
    const wanted = words.value.toLowerCase().split(/\s+/);
    const totals = { theirs: [0, 0], additions: [0, 0] };
    for (const [row, text] of rows) {
      row.hidden = !(
        ["", row.dataset.paper].includes(paper.value) &&
        ["", row.dataset.verdict].includes(verdict.value) &&
        wanted.every((word) => text.includes(word))
      );
      const total = totals[row.closest(".additions") ? "additions" : "theirs"];
      total[0] += !row.hidden;
      total[1] += 1;
    }
    const [theirs, ours] = [totals.theirs, totals.additions];
    const added = ours[0] ? `, and ${ours.join(" of ")} of ours` : "";
    count.textContent = theirs[0] + ours[0] ? theirs.join(" of ") + added : "No claim matches";
  };

  form.hidden = false;
  form.addEventListener("input", filter);
  form.addEventListener("submit", (event) => event.preventDefault());
  addEventListener("pageshow", filter); // Going back restores the fields.
  for (const link of document.querySelectorAll(".tally a")) {
    link.addEventListener("click", () => {
      [paper.value, verdict.value, words.value] = [link.dataset.paper, link.dataset.verdict, ""];
      filter();
    });
  }
}
