// Runs before the page is drawn, so that a dark page never flashes white.
const remembered = {
  get(name) {
    try { return localStorage.getItem(`trophic-${name}`); } catch { return null; } // Storage may be forbidden.
  },
  set(name, value) {
    try { localStorage.setItem(`trophic-${name}`, value); } catch {}
  },
};
document.documentElement.dataset.theme = remembered.get("theme") ?? "";
