// Light or dark: the system's choice, until the button is pressed.

import { byId } from "./dom.js";

const KEY = "ebbtide-theme";

/** @param {() => void} onChange */
export function setUpTheme(onChange) {
  const [button, system] = [byId("theme"), matchMedia("(prefers-color-scheme: dark)")];
  const isDark = () => (localStorage.getItem(KEY) ?? (system.matches ? "dark" : "light")) === "dark";
  function apply() {
    document.documentElement.dataset["theme"] = isDark() ? "dark" : "light";
    button.textContent = isDark() ? "Light" : "Dark";
    button.setAttribute("aria-label", `Switch to the ${isDark() ? "light" : "dark"} theme`);
    onChange();
  }
  button.addEventListener("click", () => {
    localStorage.setItem(KEY, isDark() ? "light" : "dark");
    apply();
  });
  system.addEventListener("change", apply);
  apply();
}
