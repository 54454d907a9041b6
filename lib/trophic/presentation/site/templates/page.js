// The switches for dark mode and code, and the contents.
{
  const root = document.documentElement, system = matchMedia("(prefers-color-scheme: dark)");
  const theme = document.querySelector("#dark-mode");
  const showTheme = () => {
    theme.checked = root.dataset.theme ? root.dataset.theme === "dark" : system.matches;
    dispatchEvent(new Event("themechange"));
  };
  theme.onchange = () => {
    // A choice that agrees with the system's goes back to following it.
    root.dataset.theme = theme.checked === system.matches ? "" : theme.checked ? "dark" : "light";
    remembered.set("theme", root.dataset.theme);
    showTheme();
  };
  system.onchange = showTheme;
  showTheme();
  for (const label of document.querySelectorAll(".switch")) label.hidden = false;

  const contents = document.querySelector(".contents details");
  if (contents) {
    const code = document.querySelector("#show-code");
    const showCode = () => document.querySelectorAll("details.code").forEach((cell) => (cell.open = code.checked));
    code.onchange = () => (remembered.set("code", code.checked ? "shown" : ""), showCode());
    code.checked = remembered.get("code") === "shown";
    showCode();

    const wide = matchMedia("(min-width: 64rem)");
    const rest = () => (contents.open = wide.matches);
    wide.addEventListener("change", rest);
    rest();
    const links = [...contents.querySelectorAll("a")];
    for (const link of links) link.addEventListener("click", rest);
    contents.addEventListener("keydown", ({ key }) => key === "Escape" && rest());

    const headings = links.map((link) => document.getElementById(decodeURIComponent(link.hash.slice(1))));
    const list = contents.querySelector("ol"), current = () => list.querySelector("[aria-current]");
    const centre = () => (list.scrollTop = (current()?.offsetTop ?? 0) - list.clientHeight / 2);
    const markPlace = () => {
      const link = links[headings.findLastIndex((heading) => heading.getBoundingClientRect().top < innerHeight / 3)];
      if (link === current()) return;
      current()?.removeAttribute("aria-current");
      link?.setAttribute("aria-current", "location");
      centre();
    };
    addEventListener("scroll", markPlace, { passive: true });
    contents.addEventListener("toggle", centre);
  }
}
